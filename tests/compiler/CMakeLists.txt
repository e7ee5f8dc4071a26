mpcnn_test(compiler SOURCES tiling_test.cpp random_programs_test.cpp hostile_sources_test.cpp compile_test.cpp LINKS mpcnn_harness)
