name: aidl-interop
description: Checks a project's AIDL on real Binder stacks, and shows what a pull request breaks for deployed peers
inputs:
  working-directory:
    description: The folder to run in
    default: "."
  check:
    description: The arguments of `aidl-interop check`, or `false` not to run it
    default: ""
  compat:
    description: The path and the options of `aidl-interop compat`, or `false` not to run it
    default: "."
  base:
    description: The revision that `compat` compares with. Without one, `compat` is not run
    default: ${{ github.event.pull_request.base.sha }}
runs:
  using: composite
  steps:
    - id: key
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/github-action" key'
    - id: restore
      uses: actions/cache/restore@v4
      with:
        path: ${{ steps.key.outputs.paths }}
        key: ${{ steps.key.outputs.key }}-${{ github.sha }}
        restore-keys: ${{ steps.key.outputs.key }}-
    - id: install
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/github-action" install'
    - shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        CHECK: ${{ inputs.check }}
        COMPAT: ${{ inputs.compat }}
        BASE: ${{ inputs.base }}
      run: '"$GITHUB_ACTION_PATH/scripts/github-action" run'
    # Also after a finding, so that the run which mends it does not have to set up again.
    - if: ${{ !cancelled() && steps.install.outcome == 'success' && steps.restore.outputs.cache-hit != 'true' }}
      uses: actions/cache/save@v4
      with:
        path: ${{ steps.key.outputs.paths }}
        key: ${{ steps.key.outputs.key }}-${{ github.sha }}
