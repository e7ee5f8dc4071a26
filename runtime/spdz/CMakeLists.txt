mpcnn_library(spdz
  SOURCES agreement.cpp bilinear.cpp bit_less_than.cpp boolean.cpp boolean_less_than.cpp coins.cpp convolve.cpp
          input.cpp ledger.cpp owed_macs.cpp packed.cpp parcels.cpp party.cpp planes.cpp products.cpp range_check.cpp
          reveal.cpp rounding.cpp shares.cpp tree_less_than.cpp
  LINKS mpcnn_crypto)
# The loops over planes of bits are left to the compiler to vectorise.
target_compile_options(mpcnn_spdz PRIVATE $<$<CONFIG:Release>:-O3>)
