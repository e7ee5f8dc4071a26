# Writes the .mpcnn files of FOLDER into the C++ source OUTPUT, which defines library_files().
file(GLOB files ${FOLDER}/*.mpcnn)
set(entries "")
foreach(file ${files})
  get_filename_component(name ${file} NAME_WE)
  file(READ ${file} text)
  string(APPEND entries "      {\"${name}\", R\"mpcnn(${text})mpcnn\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"compiler/library.hpp\"

std::span<const mpcnn::LibraryFile> mpcnn::library_files() {
  static constexpr LibraryFile files[] = {
${entries}  };
  return files;
}
")
