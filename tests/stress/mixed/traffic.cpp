#include "traffic.hpp"

#include <weft/weft.hpp>

#include <array>
#include <random>
#include <vector>

namespace soak {
namespace {

using std::chrono::microseconds;
using weft::gc::Root;
using weft::net::TcpStream;

constexpr std::size_t longest_message = 20'000;

struct Record {
  weft::gc::Ptr<weft::gc::String> text;
  weft::gc::Ptr<Record> earlier;
  std::size_t hash = 0;

  void trace(weft::gc::Tracer& visit) {
    visit(text);
    visit(earlier);
  }
};

struct Round {
  weft::gc::Heap& heap;
  Totals& totals;
  weft::net::Address server;
  weft::Mutex mutex{"sent"};
  std::uint64_t sent = 0;
};

std::size_t hash_of(std::string_view text) { return std::hash<std::string_view>()(text); }

void echo_as_fiber(TcpStream& peer) {
  std::array<char, 4096> buffer{};
  while (const std::size_t count = peer.read(buffer).value_or(0)) {
    if (!peer.write_all({buffer.data(), count})) return;
  }
}

weft::Co<> echo_as_coroutine(TcpStream peer) {
  std::vector<char> buffer(4096);
  for (;;) {
    const auto count = co_await peer.async_read(buffer);
    if (count.value_or(0) == 0) co_return;
    const auto written = co_await peer.async_write_all({buffer.data(), *count});
    if (!written) co_return;
  }
}

void serve(weft::net::TcpListener& listener) {
  weft::scope([&](weft::Scope& peers) {
    for (bool as_fiber = true; auto peer = listener.accept(); as_fiber = !as_fiber) {
      if (as_fiber) {
        peers.spawn("echo", [peer = std::move(*peer)]() mutable { echo_as_fiber(peer); });
      } else {
        peers.spawn("echo", echo_as_coroutine(std::move(*peer)));
      }
    }
    require(weft::cancelled(), "accept failed");
  });
}

/// A read that times out must lose no bytes, so trying again gets the whole reply.
bool read_impatiently(TcpStream& server, std::string& reply, Totals& totals, microseconds limit) {
  for (;; limit *= 2, ++totals.timed_out) {
    const auto result = weft::timeout(limit, [&] { return server.read_exact(reply); });
    if (result || weft::cancelled()) return result.has_value();
    require(result.error() == weft::Errc::timed_out, "read: " + result.error().message());
  }
}

void be_client(Round& round, const weft::Sender<Root<Record>>& audit, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  auto server = TcpStream::connect(round.server);
  require(server || weft::cancelled(), "connect failed");
  for (int left = 40; server && left > 0; --left) {
    std::string text(1 + random() % longest_message, '\0');
    for (std::size_t at = 0; at < text.size(); at += 61) text[at] = static_cast<char>(random());
    Root<Record> record = round.heap.make<Record>();
    record->text = round.heap.make_string(text);

    if (!server->write_all(record->text->view())) break;
    std::string reply(text.size(), '?');
    if (!read_impatiently(*server, reply, round.totals, microseconds(1 + random() % 300))) break;
    require(reply == text, "the echo differs");
    record->hash = hash_of(reply);
    ++round.totals.echoed;

    const std::lock_guard held(round.mutex);
    if (audit.send(std::move(record))) ++round.sent;
  }
  if (weft::cancelled()) ++round.totals.cancelled;
  if (server) server->reset();  // so that no port is left in TIME_WAIT
}

/// Keeps every record through the round's collections, and returns how many are still whole.
weft::Co<std::uint64_t> audit_records(weft::Receiver<Root<Record>> records) {
  weft::Ticker distraction(microseconds(500));
  Root<Record> latest;
  for (;;) {
    auto next = co_await weft::async_select(records.async_recv(), distraction.async_wait());
    if (next.index() == 1) continue;
    auto& record = std::get<0>(next);
    if (!record) break;
    (*record)->earlier = latest;
    latest = std::move(*record);
  }
  std::uint64_t whole = 0;
  for (const Record* record = latest.get(); record; record = record->earlier.get()) {
    whole += record->hash == hash_of(record->text->view()) ? 1 : 0;
  }
  co_return whole;
}

template <class T>
T value_of(std::expected<T, weft::JoinError> joined) {
  if (!joined) joined.error().rethrow();
  return joined.value();
}

void run_clients(Round& round, weft::Sender<Root<Record>> audit, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const weft::Sender<Root<Record>> last_sender = std::move(audit);
  weft::scope([&](weft::Scope& clients) {
    for (int count = 0; count < 16; ++count) {
      clients.spawn("client", [&, own = random()] { be_client(round, last_sender, own); });
      clients.spawn("canceller", [&, own = random()] {
        auto client = weft::spawn("doomed client", [&] { be_client(round, last_sender, own); });
        (void)weft::sleep(microseconds(own % 5000));
        value_of(client.cancel());
      });
    }
  });
}

}  // namespace

void run_round(weft::gc::Heap& heap, Totals& totals, std::uint64_t seed) {
  auto listener = weft::net::TcpListener::bind("127.0.0.1:0").value();
  Round round{heap, totals, listener.local_address()};
  auto [audit, records] = weft::channel<Root<Record>>(seed % 3 * 4, "audit");
  auto server = weft::spawn("server", [&] { serve(listener); });
  auto auditor = weft::spawn("auditor", audit_records(std::move(records)));
  run_clients(round, std::move(audit), seed);
  value_of(server.cancel());
  require(value_of(auditor.join()) == round.sent, "a record was lost or damaged");
}

}  // namespace soak
