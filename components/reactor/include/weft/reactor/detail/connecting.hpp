#pragma once

#include <weft/reactor/detail/descriptor_operation.hpp>
#include <weft/reactor/resolve.hpp>

#include <optional>
#include <vector>

namespace weft::reactor::detail {

class [[nodiscard]] Accepting final : public DescriptorOperation {
 public:
  Accepting(DescriptorPtr listener, bool local) noexcept
      : DescriptorOperation(std::move(listener), Direction::read, "accept on"), local_(local) {}
  Result<DescriptorPtr> take(Outcome outcome) noexcept;

 private:
  Result<std::size_t> attempt(Descriptor& listener) override;

  DescriptorPtr accepted_;
  bool local_;
};

/// Connects one socket. It closes the socket unless that is taken.
class [[nodiscard]] Handshake final : public DescriptorOperation {
 public:
  /// `peer` must outlive it.
  Handshake(DescriptorPtr socket, const net::Address& peer) noexcept;
  Handshake(Handshake&&) noexcept = default;
  ~Handshake();
  Result<DescriptorPtr> take(Outcome outcome) noexcept;

 private:
  Result<std::size_t> attempt(Descriptor& socket) override;

  const net::Address* peer_;
  bool has_begun_ = false;
};

/// Resolves, then tries each address in turn. It keeps its progress when it loses a select.
class [[nodiscard]] Connecting final : public Operation {
 public:
  /// `local` says whether the addresses must be paths or must not be.
  Connecting(const Result<net::Endpoint>& endpoint, bool local);
  /// Over TCP, from `source`.
  Connecting(const net::Endpoint& endpoint, const net::Address& source);

  bool try_complete() override;
  bool enlist(Ticket ticket) noexcept override;
  void withdraw() noexcept override;
  TimePoint retry_at() const noexcept override { return move_on_at_; }
  WaitTarget describe() const override;
  Result<DescriptorPtr> take(Outcome outcome);

 private:
  bool finish_resolving();
  void try_next_address();
  void note_failure(std::error_code error) noexcept;

  std::optional<net::Resolve> resolve_;
  std::vector<net::Address> addresses_;
  std::unique_ptr<const net::Address> source_;
  std::size_t tried_ = 0;
  std::optional<Handshake> handshake_;
  TimePoint move_on_at_ = never;
  DescriptorPtr connected_;
  std::error_code error_;
  bool local_;
};

}  // namespace weft::reactor::detail
