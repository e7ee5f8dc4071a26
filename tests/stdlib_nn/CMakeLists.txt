mpcnn_test(stdlib_nn SOURCES reference.cpp functions_test.cpp behaviour_test.cpp training_test.cpp programs_test.cpp
           LINKS mpcnn_harness)
