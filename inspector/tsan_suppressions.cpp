// Debian's gRPC is not built for ThreadSanitizer, which therefore sees its calls to malloc, memcpy
// and close but none of its locks.
//
// A `race:` rule hides every report with that library anywhere in a stack. Our handlers are called
// by libgrpc++, on threads that libgpr starts, so for those two only their own calls are ignored.

// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" const char* __tsan_default_suppressions() {
  return "called_from_lib:libgrpc++.so\n"
         "called_from_lib:libgpr.so\n"
         "called_from_lib:libgrpc.so\n"
         "called_from_lib:libprotobuf.so\n"
         "called_from_lib:libssl.so\n"
         "called_from_lib:libcrypto.so\n"
         "race:libgrpc.so\n"
         // gRPC's own inline code, which its library links to our instrumented copies of.
         "race:grpc::internal::CallOpSet\n"
         "race:grpc::internal::CallbackWithSuccessTag\n"
         "race:libabsl_\n"
         "race:libupb.so\n";
}
