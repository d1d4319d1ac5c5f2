#include "server.hpp"

#include <weft/core/detail/diagnostics.hpp>
#include <weft/core/detail/signals_blocked.hpp>
#include <weft/core/detail/standstill.hpp>
#include <weft/inspector/detail/socket_path.hpp>

#include <grpc/grpc.h>
#include <grpc/support/alloc.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <mutex>

#include "profiler/profiler_service.hpp"
#include "service.hpp"

namespace weft::inspector::detail {
namespace {

using weft::detail::SignalsBlocked;

std::shared_ptr<grpc::ServerCredentials> credentials_for(const TcpEndpoint& tcp) {
  if (!tcp.tls) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = tcp.tls->client_authority;
  options.pem_key_cert_pairs.push_back({tcp.tls->key, tcp.tls->certificate});
  return grpc::SslServerCredentials(options);
}

// The switch is global, and the program may have gRPC servers of its own.
std::unique_ptr<grpc::Server> build_with_health(grpc::ServerBuilder& builder) {
  const bool earlier = grpc::DefaultHealthCheckServiceEnabled();
  grpc::EnableDefaultHealthCheckService(true);
  auto server = builder.BuildAndStart();
  grpc::EnableDefaultHealthCheckService(earlier);
  return server;
}

// gRPC shares its threads among all who use it, and lists every server and channel but ours.
void note_other_uses_of_grpc(weft::detail::Stillness& stillness) {
  for (const auto list : {grpc_channelz_get_servers, grpc_channelz_get_top_channels}) {
    const std::unique_ptr<char, void (*)(void*)> json(list(0), gpr_free);
    if (!json || std::string_view(json.get()).contains("\"ref\"")) stillness.shares_helpers = true;
  }
}

}  // namespace

Server::Server(std::string socket_path, const std::optional<TcpEndpoint>& tcp)
    : socket_path_(std::move(socket_path)),
      service_(std::make_unique<Service>()),
      profiler_(std::make_unique<ProfilerService>(service_->admission())) {
  // Room for refusing calls, and for reflection, beside those that are admitted.
  constexpr int most_threads = 4 * Admission::most_calls;
  const SignalsBlocked blocked;
  weft::detail::mark_as_helper_thread();
  // Never undone: shutting gRPC down waits up to 10 s for a poller that any large reply starts.
  static std::once_flag kept_running;
  std::call_once(kept_running, grpc_init);
  weft::detail::add_wake_source(note_other_uses_of_grpc);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.RegisterService(service_.get());
  builder.RegisterService(profiler_.get());
  builder.SetResourceQuota(grpc::ResourceQuota("weft-inspector").SetMaxThreads(most_threads));
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);

  std::string wanted = weft::detail::in_quotes(socket_path_);
  int port = 0;
  if (tcp) {
    wanted = tcp->host + ':' + std::to_string(tcp->port);
    builder.AddListeningPort(wanted, credentials_for(*tcp), &port);
  }
  builder.AddListeningPort(grpc_address(socket_path_), grpc::InsecureServerCredentials());
  server_ = build_with_health(builder);
  if (!server_) {
    const bool has_tls = tcp && tcp->tls;
    throw std::runtime_error("cannot listen on " + wanted +
                             (has_tls ? ", or the certificate does not fit the key" : ""));
  }
  if (tcp) tcp_address_ = tcp->host + ':' + std::to_string(port);
  service_->set_tcp_address(tcp_address_);
}

Server::~Server() {
  const SignalsBlocked blocked;
  server_->Shutdown(std::chrono::system_clock::now());
}

}  // namespace weft::inspector::detail
