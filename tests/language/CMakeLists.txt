mpcnn_test(language SOURCES script_test.cpp LINKS mpcnn_harness)
