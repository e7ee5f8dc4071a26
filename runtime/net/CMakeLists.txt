mpcnn_library(net SOURCES network.cpp peer_link.cpp roster.cpp transport.cpp
              LINKS mpcnn_base PkgConfig::Sodium PkgConfig::ZeroMQ Threads::Threads)
