mpcnn_library(data
  SOURCES array_file.cpp bindings.cpp byte_source.cpp elements.cpp formats.cpp idx.cpp input_checks.cpp
          inputs.cpp npy.cpp output_files.cpp output_groups.cpp output_json.cpp output_text.cpp
  LINKS mpcnn_base ZLIB::ZLIB nlohmann_json::nlohmann_json)
