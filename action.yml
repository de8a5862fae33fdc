name: autoq
description: Optimize a built site, or check or optimize images, with a cache between runs and a report in the job summary.

inputs:
  paths:
    description: Files and folders, one a line. For `site`, the built folder.
    required: true
  command:
    description: >-
      `check` changes nothing and fails on a heavy image; `optimize` writes images; `site` also edits the pages
      that show them.
    default: check
  output:
    description: The folder that `optimize` or `site` writes to. Without it, `paths` are optimized in place.
    default: ""
  args:
    description: More flags for autoq, quoted as in a POSIX shell. Nothing in them is expanded.
    default: ""
  strict:
    description: Fail on an image that cannot be read, instead of warning.
    default: "false"

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v6
      with:
        python-version: "3.13"
        update-environment: false  # the rest of the job keeps its own Python

    - id: install
      name: Install autoq
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        INPUT_COMMAND: ${{ inputs.command }}
      run: |
        # In a container the tool cache lies elsewhere than this Python was built for, so it misses libpython.
        libraries="$(dirname "$(dirname "$PYTHON")")/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
        export LD_LIBRARY_PATH="$libraries"
        echo "libraries=$libraries" >> "$GITHUB_OUTPUT"
        case "$INPUT_COMMAND" in *[Ss][Ii][Tt][Ee]*) extra="[site]" ;; *) extra="" ;; esac
        venv="$RUNNER_TEMP/autoq-venv"
        "$PYTHON" -m venv "$venv"
        python="$venv/bin/python"
        [ -e "$python" ] || python="$venv/Scripts/python.exe"
        "$python" -m pip install --quiet --disable-pip-version-check "$GITHUB_ACTION_PATH$extra"
        echo "python=$python" >> "$GITHUB_OUTPUT"
        # A saved cache never changes, so each use needs a key of its own, in a matrix too.
        echo "cache-key=autoq-$RUNNER_OS-$GITHUB_JOB-$GITHUB_RUN_ID-$RANDOM$RANDOM" >> "$GITHUB_OUTPUT"

    - name: Restore the cache
      uses: actions/cache/restore@v5
      with:
        path: ${{ runner.temp }}/autoq-cache
        key: ${{ steps.install.outputs.cache-key }}
        restore-keys: |
          autoq-${{ runner.os }}-${{ github.job }}-
          autoq-${{ runner.os }}-

    - id: autoq
      name: Run autoq
      shell: bash
      env:
        PYTHON: ${{ steps.install.outputs.python }}
        LD_LIBRARY_PATH: ${{ steps.install.outputs.libraries }}
        AUTOQ_CACHE_DIR: ${{ runner.temp }}/autoq-cache
        INPUT_PATHS: ${{ inputs.paths }}
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_OUTPUT: ${{ inputs.output }}
        INPUT_ARGS: ${{ inputs.args }}
        INPUT_STRICT: ${{ inputs.strict }}
      run: |
        "$PYTHON" -P -m autoq.plugins.action

    - name: Save the cache
      if: ${{ !cancelled() && steps.install.outcome == 'success' }}  # after a failed check too
      uses: actions/cache/save@v5
      with:
        path: ${{ runner.temp }}/autoq-cache
        key: ${{ steps.install.outputs.cache-key }}
