package android.os;

import aidlinterop.host.FileDescriptors;
import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import java.io.Closeable;
import java.io.FileDescriptor;
import java.io.IOException;
import java.lang.ref.Cleaner;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Replaces the framework's class, which needs ashmem and ART's own DirectByteBuffer. The region is a sealed memfd, as
 * libcutils' ashmem-dev.cpp makes it on a device without ashmem. In a parcel it is that descriptor alone.
 */
public final class SharedMemory implements Parcelable, Closeable {
    // From Linux's fcntl.h and memfd.h.
    private static final int MFD_ALLOW_SEALING = 2;
    private static final int F_ADD_SEALS = 1033;
    private static final int F_GET_SEALS = 1034;
    private static final int F_SEAL_SHRINK_AND_GROW = 2 | 4;
    private static final int F_SEAL_FUTURE_WRITE = 16;

    private static final Cleaner CLEANER = Cleaner.create();
    /** What unmaps each mapping, by its address. */
    private static final Map<Long, Cleaner.Cleanable> MAPPINGS = new ConcurrentHashMap<>();

    public static final Parcelable.Creator<SharedMemory> CREATOR = new Parcelable.Creator<>() {
        @Override
        public SharedMemory createFromParcel(Parcel parcel) {
            return new SharedMemory(parcel.readRawFileDescriptor());
        }

        @Override
        public SharedMemory[] newArray(int length) {
            return new SharedMemory[length];
        }
    };

    private final FileDescriptor file;
    private final int size;

    private SharedMemory(FileDescriptor file) {
        require(file != null && file.valid(), "SharedMemory needs an open file descriptor");
        this.file = file;
        size = sizeOfRegion(file);
        require(size > 0, "the file descriptor is not one of shared memory");
        CLEANER.register(this, () -> closeQuietly(file));
    }

    public static SharedMemory create(String name, int size) throws ErrnoException {
        require(size > 0, "the size has to be above 0");
        FileDescriptor file = Os.memfd_create(name == null ? "" : name, OsConstants.MFD_CLOEXEC | MFD_ALLOW_SEALING);
        Os.ftruncate(file, size);
        Os.fcntlInt(file, F_ADD_SEALS, F_SEAL_SHRINK_AND_GROW);
        return new SharedMemory(file);
    }

    public static SharedMemory fromFileDescriptor(ParcelFileDescriptor descriptor) {
        FileDescriptor file = new FileDescriptor();
        FileDescriptors.setInt$(file, descriptor.detachFd());
        return new SharedMemory(file);
    }

    /** Write access can be taken away from later mappings, and never given back. */
    public boolean setProtect(int protection) {
        checkAccess(protection);
        try {
            if ((protection & OsConstants.PROT_WRITE) != 0) {
                return (Os.fcntlInt(file, F_GET_SEALS, 0) & F_SEAL_FUTURE_WRITE) == 0;
            }
            return Os.fcntlInt(file, F_ADD_SEALS, F_SEAL_FUTURE_WRITE) == 0;
        } catch (ErrnoException refused) {
            return false;
        }
    }

    public FileDescriptor getFileDescriptor() {
        return file;
    }

    public int getFd() {
        return FileDescriptors.getInt$(file);
    }

    public ParcelFileDescriptor getFdDup() throws IOException {
        return ParcelFileDescriptor.dup(file);
    }

    public int getSize() {
        checkAccess(OsConstants.PROT_NONE);
        return size;
    }

    public ByteBuffer mapReadWrite() throws ErrnoException {
        return map(OsConstants.PROT_READ | OsConstants.PROT_WRITE, 0, size);
    }

    public ByteBuffer mapReadOnly() throws ErrnoException {
        return map(OsConstants.PROT_READ, 0, size);
    }

    public ByteBuffer map(int protection, int offset, int length) throws ErrnoException {
        checkAccess(protection);
        require(offset >= 0 && length > 0 && length <= size - offset, "the range is not within the region");
        ByteBuffer buffer = mmap(file, protection, offset, length);
        long address = addressOf(buffer);
        MAPPINGS.put(address, CLEANER.register(buffer, () -> {
            MAPPINGS.remove(address);
            munmap(address, length);
        }));
        return (protection & OsConstants.PROT_WRITE) == 0 ? buffer.asReadOnlyBuffer() : buffer;
    }

    public static void unmap(ByteBuffer buffer) {
        require(buffer.isDirect(), "the buffer does not come from SharedMemory.map");
        Cleaner.Cleanable mapping = buffer.capacity() == 0 ? null : MAPPINGS.get(addressOf(buffer));
        if (mapping != null) {
            makeEmpty(buffer);
            mapping.clean();
        }
    }

    @Override
    public void close() {
        closeQuietly(file);
    }

    @Override
    public int describeContents() {
        return CONTENTS_FILE_DESCRIPTOR;
    }

    @Override
    public void writeToParcel(Parcel parcel, int flags) {
        checkAccess(OsConstants.PROT_NONE);
        parcel.writeFileDescriptor(file);
    }

    private void checkAccess(int protection) {
        if (!file.valid()) {
            throw new IllegalStateException("SharedMemory is closed");
        }
        int known = OsConstants.PROT_READ | OsConstants.PROT_WRITE | OsConstants.PROT_EXEC;
        require((protection & ~known) == 0, "the protection has unknown bits");
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new IllegalArgumentException(otherwise);
        }
    }

    /** 0 for a file that cannot have seals, and so is not shared memory. */
    private static int sizeOfRegion(FileDescriptor file) {
        try {
            Os.fcntlInt(file, F_GET_SEALS, 0);
            return (int) Os.fstat(file).st_size;
        } catch (ErrnoException otherFile) {
            return 0;
        }
    }

    private static void closeQuietly(FileDescriptor file) {
        try {
            Os.close(FileDescriptors.release$(file));
        } catch (ErrnoException alreadyClosed) {
            // Closing twice is allowed.
        }
    }

    private static native ByteBuffer mmap(FileDescriptor file, int protection, int offset, int length)
            throws ErrnoException;

    private static native void munmap(long address, int length);

    private static native long addressOf(ByteBuffer buffer);

    /** A later use of the buffer then throws an exception, as on a device, and touches no unmapped memory. */
    private static native void makeEmpty(ByteBuffer buffer);
}
