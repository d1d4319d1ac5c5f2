// Interruptions and ends at chosen places: inside a record, a write, a message and a shutdown.

#include <openssl/ssl.h>

#include "helpers.hpp"

namespace weft::testing {
namespace {

/// A connection whose bytes from the server pass through the test, which can hold or change them.
struct Relayed {
  Relayed() : Relayed(io::pipe().value(), io::pipe().value(), io::pipe().value()) {}

  /// What the server has sent since the last call.
  std::string intercept() {
    std::string bytes(65536, '\0');
    bytes.resize(from_server.read(bytes).value());
    return bytes;
  }

  TlsPair pair;
  io::PipeReader from_server;
  io::PipeWriter to_client;

 private:
  Relayed(io::Pipe up, io::Pipe out, io::Pipe in)
      : pair(std::pair(tls::Transport(std::move(in.reader), std::move(up.writer)),
                       tls::Transport(std::move(up.reader), std::move(out.writer)))),
        from_server(std::move(out.reader)),
        to_client(std::move(in.writer)) {
    EXPECT_FALSE(try_select(pair.client.async_handshake()));
    EXPECT_FALSE(try_select(pair.server.async_handshake()));
    to_client.write_all(intercept()).value();
    EXPECT_OK(pair.client.handshake());
    EXPECT_OK(pair.server.handshake());
  }
};

TEST(TlsInterruption, AtEveryByteOfATicketARecordAndAKeyUpdate) {
  run_threaded([] {
    Relayed relay;
    tls::Stream& client = relay.pair.client;
    relay.pair.server.write_all("first ").value();
    relay.pair.server.update_keys().value();
    relay.pair.server.write_all("second").value();
    const std::string wire = relay.intercept();
    std::string buffer(12, '?');
    for (const char byte : wire) {
      EXPECT_EQ(error_of(wait_for(client.async_read_exact(buffer), 0s)), Errc::timed_out);
      EXPECT_FALSE(try_select(client.async_read_all()));
      EXPECT_OK(client.write_all({&byte, 1}));
      relay.to_client.write_all({&byte, 1}).value();
    }
    EXPECT_OK(client.read_exact(buffer));
    EXPECT_EQ(buffer, "first second");
    EXPECT_OK(client.shutdown());
    EXPECT_TRUE(relay.pair.server.read_all() == wire);
  });
}

TEST(TlsInterruption, AStreamCutShortIsAnErrorAfterItsData) {
  run_threaded([] {
    for (const std::size_t missing : {1, 10, 24}) {  // 24 is all of the shutdown's record
      Relayed relay;
      relay.pair.server.write_all("data").value();
      relay.pair.server.shutdown().value();
      const std::string wire = relay.intercept();
      relay.to_client.write_all(wire.substr(0, wire.size() - missing)).value();
      relay.to_client.close();
      EXPECT_EQ(error_of(relay.pair.client.read_all()), tls::TlsErrc::truncated);
      std::array<char, 16> buffer{};
      EXPECT_EQ(relay.pair.client.read(buffer), 4U);
      EXPECT_EQ(error_of(relay.pair.client.read(buffer)), tls::TlsErrc::truncated);
    }
  });
}

TEST(TlsInterruption, AChangedByteEndsBothDirectionsAndTellsThePeer) {
  run_threaded([] {
    Relayed relay;
    relay.pair.server.write_all("data").value();
    std::string wire = relay.intercept();
    wire.back() ^= 1;
    relay.to_client.write_all(wire).value();
    const std::error_code error = error_of(relay.pair.client.read_all());
    EXPECT_CONTAINS(error.message(), "bad record mac");
    EXPECT_EQ(error_of(relay.pair.client.write("more")), error);
    EXPECT_EQ(error_of(relay.pair.server.read_all()),
              std::error_code(SSL_AD_BAD_RECORD_MAC, tls::alert_category()));
  });
}

TEST(TlsInterruption, AfterAShutdownThePeerCanAnswerAndChangeKeys) {
  run_threaded([] {
    TlsPair pair(tcp_pair());
    EXPECT_EQ(pair.greet(), no_errors);
    EXPECT_OK(pair.client.write_all("abc"));
    EXPECT_OK(pair.client.shutdown());
    EXPECT_OK(pair.client.shutdown());
    EXPECT_EQ(error_of(pair.client.write("late")), std::errc::broken_pipe);
    std::array<char, 4> four{};
    EXPECT_EQ(error_of(pair.server.read_exact(four)), io::IoErrc::end_of_stream);
    EXPECT_EQ(error_of(pair.server.read_all(2)), io::IoErrc::too_large);
    EXPECT_EQ(pair.server.read_all(3), "abc");
    EXPECT_OK(pair.server.update_keys());
    EXPECT_OK(pair.server.write_all("answer"));
    EXPECT_OK(pair.server.shutdown());
    EXPECT_EQ(pair.client.read_all(), "answer");
  });
}

/// The peer gets exactly `data`'s first `count` bytes, although the writer makes no further call.
void expect_to_arrive(TlsPair& pair, const std::string& data, std::size_t count) {
  ASSERT_GT(count, 0U);
  std::string got(count, '\0');
  EXPECT_OK(pair.server.read_exact(got));
  EXPECT_TRUE(data.starts_with(got));
  EXPECT_OK(pair.client.shutdown());
  EXPECT_EQ(pair.server.read_all(), "");
}

TEST(TlsInterruption, WhatAWriteHasTakenGoesOutByItself) {
  const std::string data = random_text(200'000);
  const std::vector<std::function<std::size_t(tls::Stream&)>> ways{
      [&](tls::Stream& stream) { return wait_for(stream.async_write(data), 1ms).value(); },
      [&](tls::Stream& stream) {
        const std::size_t count = std::get<0>(*try_select(stream.async_write(data))).value();
        EXPECT_EQ(select(stream.async_write("lost"), async_sleep(1ms)).index(), 1U);
        EXPECT_EQ(error_of(wait_for(stream.async_write("late"), 1ms)), Errc::timed_out);
        EXPECT_EQ(error_of(wait_for(stream.async_flush(), 1ms)), Errc::timed_out);
        return count;
      },
      [&](tls::Stream& stream) {
        auto write = stream.async_write_all(data);
        EXPECT_EQ(error_of(wait_for(write, 1ms)), Errc::timed_out);
        return write.written();
      }};
  for (const auto& write_somehow : ways) {
    std::optional<TlsPair> pair;
    const auto connect = [&] { EXPECT_EQ(pair.emplace(narrow_pair()).greet(), no_errors); };
    const auto check = [&] { expect_to_arrive(*pair, data, write_somehow(pair->client)); };
    run_threaded([&] { connect(), check(); });
    run_threaded(connect);
    check();  // on a plain thread
  }
}

TEST(TlsInterruption, OutputOutlivesASchedulerThatStops) {
  const std::string data = random_text(200'000);
  std::optional<TlsPair> pair;
  std::size_t written = 0;
  const auto fail_while_writing = [&] {
    EXPECT_EQ(pair.emplace(narrow_pair()).greet(), no_errors);
    spawn([&] {
      EXPECT_EQ(error_of(pair->client.write_all(data, &written)), Errc::cancelled);
    }).detach();
    poll_until([] { return is_waiting_on("TLS write: write fd"); });
    throw std::runtime_error("stop");
  };
  EXPECT_THROW(run_threaded(fail_while_writing), std::runtime_error);
  expect_to_arrive(*pair, data, written);
}

TEST(TlsInterruption, AShutdownThatTimesOutComesAfterAllData) {
  run_threaded([] {
    const std::string data = random_text(60'000);
    TlsPair pair(narrow_pair());
    EXPECT_EQ(pair.greet(), no_errors);
    EXPECT_EQ(wait_for(pair.client.async_write(data), 1ms), data.size());
    EXPECT_EQ(error_of(wait_for(pair.client.async_shutdown(), 1ms)), Errc::timed_out);
    EXPECT_TRUE(pair.server.read_all() == data);
  });
}

TEST(TlsInterruption, ClosingEndsEveryKindOfWait) {
  run_threaded([] {
    TlsPair pair(narrow_pair());
    EXPECT_EQ(pair.greet(), no_errors);
    TaskGroup<std::error_code> tasks;
    for (int twice = 0; twice < 2; ++twice) {
      tasks.spawn([&] { return error_of(pair.client.read_all()); });
      tasks.spawn([&] { return error_of(pair.client.write_all(random_text(200'000))); });
    }
    poll_until([] { return is_waiting_on("TLS write: ") && is_waiting_on("TLS read: "); });
    pair.client.close();
    for (const std::error_code error : unwrap(tasks.all())) EXPECT_EQ(error, Errc::closed);
    EXPECT_FALSE(pair.client.is_open());
    EXPECT_EQ(error_of(tls::Stream().read_all()), Errc::closed);
    EXPECT_EQ(error_of(pair.server.read_all()), tls::TlsErrc::truncated);
    EXPECT_EQ(error_of(pair.server.write_all("x")), std::errc::broken_pipe);
  });
}

TEST(TlsInterruption, AReaderThatIsCancelledHandsOverToTheNext) {
  run_threaded([] {
    TlsPair pair(tcp_pair());
    EXPECT_EQ(pair.greet(), no_errors);
    auto first = spawn([&] { return pair.client.read_all(); });
    poll_until([] { return is_waiting_on("TLS read: "); });
    auto second = spawn([&] { return pair.client.read_all(); });
    EXPECT_EQ(error_of(first.cancel().value()), Errc::cancelled);
    EXPECT_OK(pair.server.write_all("all"));
    EXPECT_OK(pair.server.shutdown());
    EXPECT_EQ(second.join().value(), "all");
  });
}

/// A peer that is OpenSSL itself, and sends records of at most 512 bytes.
class SmallRecords {
 public:
  explicit SmallRecords(int fd) {
    SSL_CTX_use_certificate_chain_file(context_.get(),
                                       files_.add("c", for_localhost().chain).c_str());
    SSL_CTX_use_PrivateKey_file(context_.get(), files_.add("k", for_localhost().key).c_str(),
                                SSL_FILETYPE_PEM);
    SSL_CTX_set_max_send_fragment(context_.get(), 512);
    SSL_CTX_set_num_tickets(context_.get(), 0);
    ssl_.reset(SSL_new(context_.get()));
    SSL_set_fd(ssl_.get(), fd);
    SSL_set_accept_state(ssl_.get());
  }

  SSL* get() const { return ssl_.get(); }

  /// A ticket of several records, which is not sent.
  std::string make_long_ticket() {
    const std::string padding(2000, 'p');
    SSL_SESSION_set1_ticket_appdata(SSL_get_session(get()), padding.data(), padding.size());
    BIO* wire = BIO_new(BIO_s_mem());
    SSL_set0_wbio(get(), wire);
    SSL_new_session_ticket(get());
    SSL_do_handshake(get());
    char* bytes = nullptr;
    const long size = BIO_get_mem_data(wire, &bytes);
    return {bytes, static_cast<std::size_t>(size)};
  }

 private:
  Files files_;
  std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context_{SSL_CTX_new(TLS_server_method()),
                                                             SSL_CTX_free};
  std::unique_ptr<SSL, decltype(&SSL_free)> ssl_{nullptr, SSL_free};
};

TEST(TlsInterruption, AWriteWaitsForTheRestOfAMessageThatSpansRecords) {
  auto [near, far] = net::UnixStream::pair().value();
  SmallRecords server(far.native_handle());
  tls::Stream client = trusting_client().wrap(std::move(near), "localhost");
  while (SSL_do_handshake(server.get()) != 1) (void)try_select(client.async_handshake());
  const std::string ticket = server.make_long_ticket();
  ASSERT_GT(ticket.size(), 2000U);

  far.write_all(ticket.substr(0, 1000)).value();
  EXPECT_FALSE(try_select(client.async_read_all()));
  EXPECT_OK(client.update_keys());
  EXPECT_EQ(error_of(wait_for(client.async_write("early"), 1ms)), Errc::timed_out);
  far.write_all(ticket.substr(1000)).value();
  EXPECT_OK(client.write_all("late"));
  std::array<char, 16> got{};
  EXPECT_EQ(SSL_read(server.get(), got.data(), got.size()), 4);
  EXPECT_STREQ(got.data(), "late");
}

}  // namespace
}  // namespace weft::testing
