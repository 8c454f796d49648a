<?xml version="1.0" encoding="utf-8"?>
<!-- Soong's own configuration for an sh_test would run the script on the host. -->
<configuration description="Runs books_test on a device">
    <!-- Registering a service takes root, and these services' names have no SELinux label. -->
    <target_preparer class="com.android.tradefed.targetprep.RootTargetPreparer" />
    <target_preparer class="com.android.tradefed.targetprep.DisableSELinuxTargetPreparer" />
    <target_preparer class="com.android.tradefed.targetprep.PushFilePreparer">
        <option name="cleanup" value="true" />
        <option name="push-file" key="books_test" value="/data/local/tmp/books_test/books_test" />
        <option name="push-file" key="helpers.sh" value="/data/local/tmp/books_test/helpers.sh" />
        <option name="push-file" key="launcher.sh" value="/data/local/tmp/books_test/launcher.sh" />
        <option name="push-file" key="interop_example_programs.jar" value="/data/local/tmp/books_test/interop_example_programs.jar" />
        <option name="push-file" key="book_client_cpp" value="/data/local/tmp/books_test/book_client_cpp" />
        <option name="push-file" key="book_client_rust" value="/data/local/tmp/books_test/book_client_rust" />
        <option name="push-file" key="book_server_cpp" value="/data/local/tmp/books_test/book_server_cpp" />
        <option name="push-file" key="book_server_rust" value="/data/local/tmp/books_test/book_server_rust" />
        <option name="post-push" value="chmod +x /data/local/tmp/books_test/*" />
        <option name="post-push" value="for name in BookClient BookServer; do ln -sf launcher.sh /data/local/tmp/books_test/$name; done" />
    </target_preparer>
    <test class="com.android.tradefed.testtype.binary.ExecutableTargetTest">
        <option name="per-binary-timeout" value="10m" />
        <option name="test-command-line" key="books_test" value="PATH=/data/local/tmp/books_test:$PATH /data/local/tmp/books_test/books_test" />
    </test>
</configuration>
