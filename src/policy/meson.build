policy_common_sources = files('lib/common.c', 'receipts/format.c')
policy_sources = files(
  'bait.c', 'challenge.c', 'flood_limit.c', 'hash_check.c', 'lib/trial.c', 'peak.c', 'probe.c',
  'receipts/audit.c', 'receipts/chain.c', 'receipts/evidence.c', 'receipts/flooded_reply.c',
  'receipts/probes.c', 'receipts/receipts.c', 'receipts/released.c', 'receipts/search.c',
  'receipts/steering.c', 'receipts/weights.c', 'receipts/witness.c', 'registry.c', 'reverse.c', 'rtt_check.c',
  'second_reply.c', 'seq_gap.c', 'share_blacklist.c', 'verify.c')

# Making MACs and signatures, which the adversary `insider` does too.
seals_dep = declare_dependency()
if openssl.found()
  seals_dep = declare_dependency(
    link_with: static_library('seals', 'hmac/seal.c', 'lib/keyring.c', 'sign/authorship.c',
      include_directories: private_include, dependencies: keys_dep, pic: true),
    dependencies: keys_dep)
  policy_sources += files('hmac/freshness.c', 'hmac/hmac.c', 'hmac/link_address.c',
    'sign/link_key.c', 'sign/peer_key.c', 'sign/repeats.c', 'sign/sequence.c', 'sign/sign.c',
    'sign/trust.c')
endif

policy_dep = declare_dependency(
  link_with: static_library('policy', policy_sources, policy_common_sources,
    include_directories: private_include, dependencies: [seals_dep, libm]),
  dependencies: [seals_dep, libm])
