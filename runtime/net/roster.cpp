#include "runtime/net/roster.hpp"

#include <sodium.h>

#include "runtime/base/error.hpp"

namespace mpcnn {

Identity generate_identity() {
  Identity identity;
  if (sodium_init() < 0 || crypto_box_keypair(identity.public_key.data(), identity.secret_key.data()) != 0) {
    fail("cannot make a key: libsodium did not start");
  }
  return identity;
}

void check_roster(const Roster& roster, int self, const LinkKey& public_key) {
  if (self < 0 || static_cast<std::size_t>(self) >= roster.size()) {
    fail("a roster of {} nodes has no node {}", roster.size(), self);
  }
  if (roster[self].public_key != public_key) {
    fail("the key in use is not the one that the roster lists for {}", roster[self].name);
  }
  for (std::size_t i = 0; i < roster.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (roster[i].public_key == roster[j].public_key) {
        fail("the roster lists one key for {} and {}: each needs its own", roster[j].name, roster[i].name);
      }
    }
  }
}

}  // namespace mpcnn
