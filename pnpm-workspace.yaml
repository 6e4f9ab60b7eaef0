packages:
  - packages/*
  - test/peers

# A fresh clone installs itself on the first `pnpm start` or `pnpm test`.
verifyDepsBeforeRun: install

# These ship prebuilt binaries or work without; their install scripts would only look for a compiler.
ignoredBuiltDependencies:
  - cpu-features
  - esbuild
  - koffi
  - ssh2
