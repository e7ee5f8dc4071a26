mpcnn_library(crypto SOURCES hash.cpp prg.cpp LINKS mpcnn_base mpcnn_field OpenSSL::Crypto)
