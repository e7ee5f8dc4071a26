mpcnn_test(base SOURCES base_test.cpp LINKS mpcnn_base)
