name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    # .ci/install names Debian 12's packages. A container's default seccomp filter refuses calls that the tests make.
    container:
      image: rust:bookworm
      options: --init --security-opt seccomp=unconfined
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # The container's user does not own the checkout.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # Debian 12 has no JDK that runs Android 16's classes.
      - id: jdk
        uses: actions/setup-java@v4
        with: { distribution: temurin, java-version: "21" }
      - run: mkdir -p /usr/lib/jvm && ln -s "${{ steps.jdk.outputs.path }}" /usr/lib/jvm/temurin-21
      - run: .ci/run
