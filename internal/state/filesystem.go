package state

import (
	"fmt"
	"maps"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// filesystem is what labels need to know about a mount.
type filesystem struct {
	magic    uint32
	name     string
	traits   traits
	readOnly bool
	id       uint64 // from statfs, or 0 where that only repeats the device number
}

type traits uint8

const (
	remote    traits = 1 << iota // data written leaves for a server or a process
	kernel                       // files are views of the kernel
	anonymous                    // pipes and sockets that have no name
	volatile                     // nothing outlives a restart
	renumbers                    // a file's inode number and handle can change
)

func (fs *filesystem) is(t traits) bool { return fs.traits&t != 0 }

func classify(magic uint32) (string, traits) {
	const (
		configfs, fusectl, mqueue, rpcPipefs, nfsd = 0x62656570, 0x65735543, 0x19800202, 0x67596969, 0x6e667364
		lustre, gpfs, beegfs, panfs, orangefs      = 0x0bd00bd0, 0x47504653, 0x19830326, 0xaad7aaea, 0x20030528
		vboxsf, hostfs, prlfs, gfs2, hgfs          = 0x786f4256, 0x00c0ffee, 0x7c7c6673, 0x01161970, 0xbacbacbc
	)
	switch magic {
	case unix.NFS_SUPER_MAGIC:
		return "NFS", remote
	case unix.FUSE_SUPER_MAGIC:
		return "FUSE", remote | renumbers
	case unix.CIFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC:
		return "SMB", remote | renumbers
	case unix.V9FS_MAGIC, unix.CEPH_SUPER_MAGIC, unix.AFS_SUPER_MAGIC, unix.AFS_FS_MAGIC,
		unix.CODA_SUPER_MAGIC, unix.NCP_SUPER_MAGIC, unix.OCFS2_SUPER_MAGIC,
		lustre, gpfs, beegfs, panfs, orangefs, vboxsf, hostfs, prlfs, gfs2, hgfs:
		return fmt.Sprintf("network, type %#x", magic), remote | renumbers
	case unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC:
		return "FAT", renumbers
	case unix.TMPFS_MAGIC:
		return "tmpfs", volatile
	case unix.RAMFS_MAGIC:
		return "ramfs", volatile
	case unix.HUGETLBFS_MAGIC:
		return "hugetlbfs", volatile
	case unix.PIPEFS_MAGIC, unix.SOCKFS_MAGIC:
		return "anonymous", anonymous
	case unix.PROC_SUPER_MAGIC, unix.SYSFS_MAGIC, unix.CGROUP_SUPER_MAGIC, unix.CGROUP2_SUPER_MAGIC,
		unix.DEBUGFS_MAGIC, unix.TRACEFS_MAGIC, unix.SECURITYFS_MAGIC, unix.SELINUX_MAGIC, unix.SMACK_MAGIC,
		unix.AAFS_MAGIC, unix.BPF_FS_MAGIC, unix.DEVPTS_SUPER_MAGIC, unix.PSTOREFS_MAGIC, unix.EFIVARFS_MAGIC,
		unix.BINFMTFS_MAGIC, unix.NSFS_MAGIC, unix.PID_FS_MAGIC, unix.ANON_INODE_FS_MAGIC, unix.AUTOFS_SUPER_MAGIC,
		unix.RDTGROUP_SUPER_MAGIC, unix.BINDERFS_SUPER_MAGIC, unix.DMA_BUF_MAGIC, unix.SECRETMEM_MAGIC,
		configfs, fusectl, mqueue, rpcPipefs, nfsd:
		return "kernel", kernel
	}
	return fmt.Sprintf("type %#x", magic), 0
}

// filesystemCache saves a statfs for each file. Readers take no lock.
type filesystemCache struct {
	known    atomic.Pointer[map[mountKey]*filesystem]
	overlays atomic.Pointer[map[uint64]bool] // the devices that files of an overlay have had
}

// The device is part of the key because one btrfs mount has many.
type mountKey struct{ mount, dev uint64 }

const maxCachedMounts = 256

func (c *filesystemCache) of(f *File) (*filesystem, error) {
	fs, err := c.find(f)
	for err == nil && fs.magic == unix.OVERLAYFS_SUPER_MAGIC {
		old, next := c.overlays.Load(), map[uint64]bool(nil)
		if old != nil && (*old)[f.ID().Dev] {
			break
		}
		if next = map[uint64]bool{f.ID().Dev: true}; old != nil {
			maps.Copy(next, *old)
		}
		c.overlays.CompareAndSwap(old, &next)
	}
	return fs, err
}

func (c *filesystemCache) find(f *File) (*filesystem, error) {
	// Before Linux 6.8 a later mount can take an earlier one's number, and a
	// network mount must never pass for the local one that it replaced.
	if f.Stat.Mask&unix.STATX_MNT_ID_UNIQUE == 0 {
		return statFilesystem(f)
	}
	key := mountKey{f.Stat.Mnt_id, f.ID().Dev}
	var known map[mountKey]*filesystem
	if p := c.known.Load(); p != nil {
		known = *p
	}
	if fs := known[key]; fs != nil {
		return fs, nil
	}
	fs, err := statFilesystem(f)
	if err != nil {
		return nil, err
	}
	next := map[mountKey]*filesystem{key: fs}
	if len(known) < maxCachedMounts {
		maps.Copy(next, known)
	}
	c.known.Store(&next)
	return fs, nil
}

func statFilesystem(f *File) (*filesystem, error) {
	var s unix.Statfs_t
	if err := unix.Fstatfs(f.FD, &s); err != nil {
		return nil, fmt.Errorf("cannot tell its file system: %w", err)
	}
	fs := &filesystem{magic: uint32(s.Type), readOnly: s.Flags&unix.ST_RDONLY != 0}
	fs.name, fs.traits = classify(fs.magic)
	if s.Fsid.Val[1] != 0 {
		fs.id = uint64(uint32(s.Fsid.Val[0]))<<32 | uint64(uint32(s.Fsid.Val[1]))
	}
	return fs, nil
}
