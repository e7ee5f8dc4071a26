mpcnn_library(spdz
  SOURCES bilinear.cpp bit_less_than.cpp input.cpp packed.cpp party.cpp products.cpp reveal.cpp rounding.cpp
          shares.cpp
  LINKS mpcnn_crypto)
