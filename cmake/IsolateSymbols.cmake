# cmake -DARCHIVE=... -DNM=... -DOBJCOPY=... -P IsolateSymbols.cmake
#
# A linker keeps one copy of each template function, and prefers the consumer's. If that was compiled with
# -march=native or -ffast-math, it rounds differently and expects wider alignment than the library's objects
# have. So the library's own copies of Eigen's and Ceres's templates get a suffix, which no consumer's have.
execute_process(COMMAND ${NM} --defined-only --format=posix ${ARCHIVE} OUTPUT_VARIABLE table ERROR_QUIET)
string(REGEX MATCHALL "\n_ZNK?5(Eigen|ceres)[A-Za-z0-9_]* " symbols "${table}")
if(NOT symbols)
  return()
endif()
list(REMOVE_DUPLICATES symbols)
list(TRANSFORM symbols REPLACE "\n(.*) " "\\1 \\1.waymark\n")
file(WRITE ${ARCHIVE}.symbols ${symbols})
execute_process(COMMAND ${OBJCOPY} --redefine-syms=${ARCHIVE}.symbols ${ARCHIVE} ${ARCHIVE}.isolated
                RESULT_VARIABLE failed ERROR_VARIABLE reason)
if(failed OR reason)
  # Objects for link-time optimization cannot be edited.
  message(STATUS "waymark: consumers of ${ARCHIVE} must use its -march and maths flags, since: ${reason}")
else()
  file(RENAME ${ARCHIVE}.isolated ${ARCHIVE})
endif()
file(REMOVE ${ARCHIVE}.symbols ${ARCHIVE}.isolated)
