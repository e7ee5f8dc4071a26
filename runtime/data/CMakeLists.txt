mpcnn_library(data
  SOURCES array_file.cpp bindings.cpp byte_source.cpp elements.cpp input_checks.cpp inputs.cpp npy.cpp
          outputs.cpp
  LINKS mpcnn_base ZLIB::ZLIB nlohmann_json::nlohmann_json)
