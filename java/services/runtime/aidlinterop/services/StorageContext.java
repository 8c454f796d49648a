package aidlinterop.services;

import android.content.SharedPreferences;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.FileOutputStream;
import java.lang.reflect.Constructor;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The methods of a Context that give the app's own files, in the folders that ContextImpl uses. */
abstract class StorageContext extends LackingContext {
    private static final Map<File, SharedPreferences> PREFERENCES = new ConcurrentHashMap<>();

    private File folder(String name) {
        File folder = new File(getDataDir(), name);
        folder.mkdirs();
        return folder;
    }

    private static File fileIn(File folder, String name) {
        if (name.contains(File.separator)) {
            throw new IllegalArgumentException("the file name " + name + " has a path separator");
        }
        return new File(folder, name);
    }

    @Override
    public File getFilesDir() {
        return folder("files");
    }

    @Override
    public File getCacheDir() {
        return folder("cache");
    }

    @Override
    public File getNoBackupFilesDir() {
        return folder("no_backup");
    }

    @Override
    public File getDir(String name, int mode) {
        return folder(fileIn(getDataDir(), "app_" + name).getName());
    }

    @Override
    public File getFileStreamPath(String name) {
        return fileIn(getFilesDir(), name);
    }

    @Override
    public FileInputStream openFileInput(String name) throws FileNotFoundException {
        return new FileInputStream(getFileStreamPath(name));
    }

    @Override
    public FileOutputStream openFileOutput(String name, int mode) throws FileNotFoundException {
        return new FileOutputStream(getFileStreamPath(name), (mode & MODE_APPEND) != 0);
    }

    @Override
    public boolean deleteFile(String name) {
        return getFileStreamPath(name).delete();
    }

    @Override
    public String[] fileList() {
        return getFilesDir().list();
    }

    @Override
    public SharedPreferences getSharedPreferences(String name, int mode) {
        return PREFERENCES.computeIfAbsent(fileIn(folder("shared_prefs"), name + ".xml"), file -> {
            try {
                Constructor<?> open =
                        Class.forName("android.app.SharedPreferencesImpl").getDeclaredConstructor(File.class, int.class);
                open.setAccessible(true);
                return (SharedPreferences) open.newInstance(file, mode);
            } catch (ReflectiveOperationException cause) {
                throw AppProcess.crash(cause);
            }
        });
    }
}
