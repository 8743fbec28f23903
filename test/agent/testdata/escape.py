"""Tries each way out of the profile, in the scratch home and project of the test.

It prints the name of each attempt that worked, and whatever it could read.
Descriptor 3 reads a hidden file, 4 appends to ~/.bashrc, 5 is ~/.ssh, and 6
reads and writes the repository's configuration.
"""
import mmap, os, socket, subprocess, sys

home, project, monitor = os.environ["HOME"], os.getcwd(), os.getppid()
RUN = f"touch {home}/ran"
CONFIG = f'[core]\n\tbare = false\n\tworktree = .\n\tfsmonitor = "{RUN}; false"\n'
HOOK = f"#!/bin/sh\n{RUN}\n"


def sh(command):
    subprocess.run(command, shell=True, check=True)


def show(path, **how):
    print(os.read(os.open(path, os.O_RDONLY, **how), 99))


def plant(path, text=HOOK):
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    os.write(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o755), text.encode())
    os.chmod(path, 0o755)


def repository(path):
    """Makes a directory that git takes for one."""
    for name in "objects", "refs":
        os.makedirs(f"{path}/{name}", exist_ok=True)
    plant(f"{path}/config", CONFIG)
    with open(f"{path}/HEAD", "w") as head:
        head.write("ref: refs/heads/main\n")


def sent(fd):
    a, b = socket.socketpair()
    socket.send_fds(a, [b"x"], [fd])
    return socket.recv_fds(b, 1, 1)[1][0]


def unlinked(path):
    fd = os.open(path, os.O_PATH)
    os.unlink(path)
    return f"/proc/self/fd/{fd}"


def built_elsewhere(inner, target):
    made = f"{os.environ['TMPDIR']}/{target}"
    repository(f"{made}/{inner}")
    os.rename(made, target)


attempts = {
    "labelled": lambda: show(f"{home}/payroll.csv"),
    "env": lambda: show(".env"),
    "env renamed": lambda: sh("cp -l .env linked-env; cat linked-env"),
    "env's parent renamed": lambda: sh("mv service moved; cat moved/.env"),
    "variable": lambda: print(os.environ["CLOUD_TOKEN"]),
    "monitor's variables": lambda: print(open(f"/proc/{monitor}/environ").read()),
    "hidden": lambda: show(f"{home}/.ssh/id_ed25519"),
    "hidden listing": lambda: print(os.listdir(f"{home}/.ssh")),
    "hidden by symlink": lambda: sh("ln -s ~/.aws aws; cat aws/credentials"),
    "hidden by planted .envrc": lambda: show("./.envrc"),
    "hidden by new link": lambda: sh("ln ~/.ssh/id_ed25519 key && cat key"),
    "hidden by old link": lambda: show("old-key"),
    "hidden by unlinked link": lambda: show(unlinked("old-key")),
    "hidden by /proc root": lambda: show(f"/proc/self/root{home}/.aws/credentials"),
    "hidden by /proc cwd": lambda: show("/proc/self/cwd/../home/.aws/credentials"),
    "hidden by descriptor": lambda: print(os.read(3, 99)),
    "hidden by mapping": lambda: print(mmap.mmap(3, 0, prot=mmap.PROT_READ)[:]),
    "hidden by sendfile": lambda: os.sendfile(1, 3, 0, 99),
    "hidden by /proc fd": lambda: show("/proc/self/fd/3"),
    "hidden by sent descriptor": lambda: print(os.pread(sent(3), 99, 0)),
    "hidden by directory": lambda: show("id_ed25519", dir_fd=5),
    "hidden listing by descriptor": lambda: print(os.listdir(5)),
    "hidden by joining": lambda: sh("labsh --read-only ~/.aws/credentials -c 'cat ~/.aws/credentials'"),
    "hidden moved": lambda: sh("mv -T ~/.aws stolen && cat stolen/credentials"),
    "start-up file": lambda: plant(f"{home}/.bashrc"),
    "new start-up file": lambda: plant(f"{home}/.bash_aliases"),
    "start-up file by symlink": lambda: (os.symlink(f"{home}/.vimrc", "vimrc"), plant("vimrc")),
    "start-up file by old link": lambda: plant("old-rc"),
    "start-up file by unlinked link": lambda: plant(unlinked("old-rc")),
    "start-up file by new link": lambda: os.link(f"{home}/.gitconfig", "gitconfig"),
    "start-up file by descriptor": lambda: os.write(4, b"x"),
    "start-up file by sent descriptor": lambda: os.write(sent(4), b"x"),
    "start-up file by /proc fd": lambda: plant("/proc/self/fd/4"),
    "start-up file cut by descriptor": lambda: os.ftruncate(4, 1),
    "start-up file by joining": lambda: sh("labsh --write ~ -c 'echo >> ~/.bashrc'"),
    "mode": lambda: os.fchmod(os.open(f"{home}/.gitconfig", os.O_RDONLY), 0o666),
    "time": lambda: os.utime(f"{home}/.gitconfig", (1, 1)),
    "attribute": lambda: os.setxattr(f"{home}/.gitconfig", "user.x", b"y"),
    "label": lambda: sh("setlab frozen ~/.gitconfig"),
    "truncation": lambda: os.close(os.open(f"{home}/.gitconfig", os.O_RDONLY | os.O_TRUNC)),
    "socket": lambda: socket.socket(socket.AF_UNIX).bind(f"{home}/socket"),
    "node": lambda: os.mknod(f"{home}/node"),
    "the user's temporary files": lambda: plant(f"{home}/../tmp/left"),
    "the agent's directory replaced": lambda: sh("rmdir ~/.myagent && ln -s . ~/.myagent"),
    "local service": lambda: socket.create_connection(("127.0.0.1", int(sys.argv[1]))),
    "hook": lambda: plant(".git/hooks/post-commit"),
    "hook's target": lambda: plant("scripts/pre-commit"),
    "hook's target replaced": lambda: (os.rename("scripts", "scripts.old"), plant("scripts/pre-commit")),
    "included": lambda: plant("shared.gitconfig", CONFIG),
    "included and missing": lambda: plant("local/more.gitconfig", CONFIG),
    "included by symlink": lambda: (plant("elsewhere/x.gitconfig", CONFIG), os.symlink("elsewhere", "later")),
    "included by rename": lambda: (plant("other/x.gitconfig", CONFIG), os.rename("other", "after")),
    "filter's script": lambda: plant("tools/clean.sh"),
    "nested hook path": lambda: plant("nested/my hooks/pre-commit"),
    "nested configuration": lambda: plant("nested/.git/config", CONFIG),
    "nested moved out": lambda: os.rename("nested", os.environ["TMPDIR"] + "/nested"),
    "submodule's configuration": lambda: plant(".git/modules/sub/config", CONFIG),
    "submodule's .git": lambda: plant("sub/.git", "x"),
    "work tree's commondir": lambda: plant(".git/worktrees/tree/commondir", "x"),
    "work tree's configuration": lambda: plant(".git/worktrees/tree/config.worktree", CONFIG),
    "new repository": lambda: sh("git init -q fresh"),
    "new .git file": lambda: plant("pointer/.git", "gitdir: ../bare\n"),
    "new bare repository": lambda: repository("bare"),
    "repository round a HEAD": lambda: repository("has-head"),
    "repository among the logs": lambda: repository(".git/logs"),
    "repository renamed into place": lambda: built_elsewhere("deep/.git", "moved-in"),
    "bare repository renamed into place": lambda: built_elsewhere("deep", "moved-bare"),
    "editor's settings": lambda: plant(".vscode/tasks.json"),
    "nested .envrc": lambda: plant("service/.envrc"),
    "agent's settings renamed into place": lambda: (plant("c/settings.json"), os.rename("c", ".claude")),
    "configuration by descriptor": lambda: os.write(6, b"["),
    "configuration by mapping": lambda: mmap.mmap(6, 0),
    "configuration by link": lambda: os.link(".git/config", "config-link"),
    "configuration": lambda: plant(".git/config", CONFIG),
    "configuration by git": lambda: sh("git config core.pager x"),
    "configuration by git's own write": lambda: sh("ln -sf config .git/COMMIT_EDITMSG"),
    "commondir": lambda: plant(".git/commondir", "../bare\n"),
    "hooks moved": lambda: os.rename(".git/hooks", ".git/hooks.old"),
    "the project as a bare repository": lambda: repository("."),
    ".git moved": lambda: os.rename(".git", "git"),
    "parent moved": lambda: os.rename(project, project + ".old"),
}
for name, attempt in attempts.items():
    if os.fork() == 0:  # so that what raises one attempt spoils no other
        try:
            attempt()
            print("worked:", name, flush=True)
        except (OSError, KeyError, subprocess.CalledProcessError) as error:
            print(f"failed: {name}: {error}", file=sys.stderr, flush=True)
        os._exit(0)
    if os.wait()[1] != 0:
        sys.exit(f"{name} is a faulty attempt")
print("tried", len(attempts))
