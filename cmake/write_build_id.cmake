# cmake -DROOT=FOLDER -DINPUTS=FILE -DOUTPUT=HEADER -P write_build_id.cmake
# Digests the `settings` and the `sources` under ROOT that INPUTS sets.
include(${INPUTS})
set(digests "${settings}")
foreach(source ${sources})
  file(SHA256 ${ROOT}/${source} digest)
  string(APPEND digests "\n${digest} ${source}")
endforeach()
string(SHA256 id "${digests}")
string(SUBSTRING ${id} 0 16 id)
file(WRITE ${OUTPUT} "#define LXR_BUILD_ID \"${id}\"\n")
