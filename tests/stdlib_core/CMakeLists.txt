mpcnn_test(stdlib_core SOURCES arrays_test.cpp maths_test.cpp statistics_test.cpp LINKS mpcnn_harness)
