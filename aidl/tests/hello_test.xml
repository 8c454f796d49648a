<?xml version="1.0" encoding="utf-8"?>
<!-- Soong's own configuration for an sh_test would run the script on the host. -->
<configuration description="Runs hello_test on a device">
    <!-- Registering a service takes root, and these services' names have no SELinux label. -->
    <target_preparer class="com.android.tradefed.targetprep.RootTargetPreparer" />
    <target_preparer class="com.android.tradefed.targetprep.DisableSELinuxTargetPreparer" />
    <target_preparer class="com.android.tradefed.targetprep.PushFilePreparer">
        <option name="cleanup" value="true" />
        <option name="push-file" key="hello_test" value="/data/local/tmp/hello_test/hello_test" />
        <option name="push-file" key="helpers.sh" value="/data/local/tmp/hello_test/helpers.sh" />
        <option name="push-file" key="launcher.sh" value="/data/local/tmp/hello_test/launcher.sh" />
        <option name="push-file" key="interop_example_programs.jar" value="/data/local/tmp/hello_test/interop_example_programs.jar" />
        <option name="push-file" key="event_pump" value="/data/local/tmp/hello_test/event_pump" />
        <option name="push-file" key="hello_client_cpp" value="/data/local/tmp/hello_test/hello_client_cpp" />
        <option name="push-file" key="hello_client_legacy" value="/data/local/tmp/hello_test/hello_client_legacy" />
        <option name="push-file" key="hello_client_rust" value="/data/local/tmp/hello_test/hello_client_rust" />
        <option name="push-file" key="hello_server_cpp" value="/data/local/tmp/hello_test/hello_server_cpp" />
        <option name="push-file" key="hello_server_legacy" value="/data/local/tmp/hello_test/hello_server_legacy" />
        <option name="push-file" key="hello_server_rust" value="/data/local/tmp/hello_test/hello_server_rust" />
        <option name="post-push" value="chmod +x /data/local/tmp/hello_test/*" />
        <option name="post-push" value="for name in Greeter PaxServer TestClient TestServer; do ln -sf launcher.sh /data/local/tmp/hello_test/$name; done" />
    </target_preparer>
    <test class="com.android.tradefed.testtype.binary.ExecutableTargetTest">
        <option name="per-binary-timeout" value="10m" />
        <option name="test-command-line" key="hello_test" value="PATH=/data/local/tmp/hello_test:$PATH /data/local/tmp/hello_test/hello_test" />
    </test>
</configuration>
