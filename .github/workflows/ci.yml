# This workflow has not run yet: only Linux on x64 has been tested, with .ci/run.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  DOTNET_NOLOGO: 1
  DOTNET_CLI_TELEMETRY_OPTOUT: 1
  OMP_NUM_THREADS: 1

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: bash .ci/run

  # The tool's own tests use signals, /proc and a browser, so the others run the library's tests and both methods.
  others:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - run: dotnet build -c Release
      - run: dotnet test -c Release --no-build tests/MeGpr.Torch.Tests
      - run: dotnet run -c Release --no-build --project src/MeGpr.Cli -- fit examples/epidemic.ode examples/epidemic.csv --out fit
      - run: dotnet run -c Release --no-build --project src/MeGpr.Cli -- fit examples/epidemic.ode examples/epidemic.csv --method semi-adam
