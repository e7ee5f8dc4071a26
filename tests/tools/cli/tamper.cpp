// A library that the tests preload into `mpcnn local`. It makes one of its processes a cheater, who flips a
// bit in one message before ZeroMQ encrypts it. TAMPER_FRAME is the size of that frame, and the first process
// to create the file TAMPER_MARK sends it.

#include <dlfcn.h>
#include <fcntl.h>
#include <zmq.h>

#include <cstdlib>

extern "C" int zmq_msg_send(zmq_msg_t* message, void* socket, int flags) {
  static const auto real = reinterpret_cast<decltype(&zmq_msg_send)>(dlsym(RTLD_NEXT, "zmq_msg_send"));
  if (zmq_msg_size(message) == std::strtoul(std::getenv("TAMPER_FRAME"), nullptr, 10) &&
      open(std::getenv("TAMPER_MARK"), O_CREAT | O_EXCL | O_WRONLY, 0600) >= 0)
    *static_cast<unsigned char*>(zmq_msg_data(message)) ^= 1;
  return real(message, socket, flags);
}
