#include <weft/core/wait.hpp>
#include <weft/reactor/file.hpp>

#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <algorithm>

#include "credentials.hpp"

namespace weft::tls::detail {
namespace {

/// Many times a system's whole bundle of authorities.
constexpr std::size_t longest_pem = std::size_t{16} << 20;

Owned<BIO> reader_of(std::string_view text) {
  const auto size = static_cast<int>(std::min<std::size_t>(text.size(), INT_MAX));
  return own(BIO_new_mem_buf(size == 0 ? "" : text.data(), size));
}

/// Without a callback, OpenSSL would ask at the terminal.
int refuse_password(char* /*buffer*/, int /*size*/, int /*writing*/, void* was_asked) {
  *static_cast<bool*>(was_asked) = true;
  return -1;
}

Result<Owned<STACK_OF(X509)>> parse_certificates(std::string_view pem) {
  forget_errors();
  const Owned<BIO> text = reader_of(pem);
  Owned<STACK_OF(X509)> all = own(sk_X509_new_null());
  bool was_asked = false;
  while (X509* next = PEM_read_bio_X509(text.get(), nullptr, refuse_password, &was_asked)) {
    if (sk_X509_push(all.get(), next) > 0) continue;
    X509_free(next);
    throw std::bad_alloc();
  }
  const bool has_read_all = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
  forget_errors();
  if (has_read_all && sk_X509_num(all.get()) > 0) return all;
  return std::unexpected(TlsErrc::bad_certificate_pem);
}

Result<Identity> identity_from_files(const Result<std::string>& chain, Result<std::string> key) {
  if (!chain) return std::unexpected(file_error(PemFile::certificate, chain.error()));
  if (!key) return std::unexpected(file_error(PemFile::key, key.error()));
  Result<Identity> identity = Identity::from_pem(*chain, *key);
  OPENSSL_cleanse(key->data(), key->size());
  return identity;
}

Result<Authorities> authorities_from_file(const Result<std::string>& text) {
  if (!text) return std::unexpected(file_error(PemFile::authorities, text.error()));
  return Authorities::from_pem(*text);
}

std::string printed(auto print) {
  const Owned<BIO> out = own(BIO_new(BIO_s_mem()));
  print(out.get());
  char* text = nullptr;
  const long size = BIO_get_mem_data(out.get(), &text);
  return size > 0 ? std::string(text, static_cast<std::size_t>(size)) : std::string();
}

}  // namespace

PeerCertificate describe_peer(X509& certificate) {
  PeerCertificate peer;
  peer.subject = printed([&](BIO* out) {
    X509_NAME_print_ex(out, X509_get_subject_name(&certificate), 0, XN_FLAG_RFC2253);
  });
  peer.pem = printed([&](BIO* out) { PEM_write_bio_X509(out, &certificate); });
  const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> names(
      static_cast<GENERAL_NAMES*>(
          X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int index = 0; index < sk_GENERAL_NAME_num(names.get()); ++index) {
    const GENERAL_NAME* name = sk_GENERAL_NAME_value(names.get(), index);
    if (name->type != GEN_DNS && name->type != GEN_EMAIL && name->type != GEN_URI) continue;
    peer.names.emplace_back(reinterpret_cast<const char*>(ASN1_STRING_get0_data(name->d.ia5)),
                            ASN1_STRING_length(name->d.ia5));
  }
  return peer;
}

}  // namespace weft::tls::detail

namespace weft::tls {

using namespace tls::detail;

Result<Identity> Identity::from_pem(std::string_view chain, std::string_view key) {
  auto certificates = parse_certificates(chain);
  if (!certificates) return std::unexpected(certificates.error());
  const auto parsed = std::make_shared<Credentials>();
  parsed->leaf.reset(sk_X509_shift(certificates->get()));
  parsed->others = std::move(*certificates);
  bool is_encrypted = false;
  parsed->key.reset(
      PEM_read_bio_PrivateKey(reader_of(key).get(), nullptr, refuse_password, &is_encrypted));
  const bool matches =
      parsed->key && X509_check_private_key(parsed->leaf.get(), parsed->key.get()) == 1;
  forget_errors();
  if (!matches) {
    return std::unexpected(parsed->key    ? TlsErrc::key_mismatch
                           : is_encrypted ? TlsErrc::encrypted_key
                                          : TlsErrc::bad_key_pem);
  }
  Identity identity;
  identity.credentials_ = parsed;
  return identity;
}

Result<Identity> Identity::load(const std::string& chain_file, const std::string& key_file) {
  const Result<std::string> chain = io::read_file(chain_file, longest_pem);
  return identity_from_files(chain, io::read_file(key_file, longest_pem));
}

Co<Result<Identity>> Identity::async_load(std::string chain_file, std::string key_file) {
  const Result<std::string> chain =
      co_await io::async_read_file(std::move(chain_file), longest_pem);
  Result<std::string> key = co_await io::async_read_file(std::move(key_file), longest_pem);
  co_return identity_from_files(chain, std::move(key));
}

Result<Authorities> Authorities::from_pem(std::string_view certificates) {
  auto all = parse_certificates(certificates);
  if (!all) return std::unexpected(all.error());
  const auto parsed = std::make_shared<Credentials>();
  parsed->others = std::move(*all);
  Authorities authorities;
  authorities.credentials_ = parsed;
  return authorities;
}

Result<Authorities> Authorities::load(const std::string& file) {
  return authorities_from_file(io::read_file(file, longest_pem));
}

Co<Result<Authorities>> Authorities::async_load(std::string file) {
  const Result<std::string> text = co_await io::async_read_file(std::move(file), longest_pem);
  co_return authorities_from_file(text);
}

}  // namespace weft::tls
