mpcnn_test(crypto SOURCES crypto_test.cpp LINKS mpcnn_crypto)
