packages:
  - packages/*
  - test/peers

# A fresh clone installs itself on the first `pnpm start` or `pnpm test`.
verifyDepsBeforeRun: install

# Both ship prebuilt binaries; their install scripts would only look for a compiler.
ignoredBuiltDependencies:
  - esbuild
  - koffi
