mpcnn_test(base SOURCES bytes_test.cpp files_test.cpp shape_test.cpp LINKS mpcnn_base)
