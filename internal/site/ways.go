package site

// The services that act for a user without the login shell.

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/cli/safetext"
)

// sshWays are matched against what sshd -T prints.
var sshWays = []struct{ setting, what, remedy string }{
	{`allowtcpforwarding (yes|all|local|remote)`, "ssh's forwarding of ports joins sessions and services outside any label", "AllowTcpForwarding no"},
	{`allowstreamlocalforwarding (yes|all|local|remote)`, "ssh's forwarding of Unix sockets reaches into other sessions", "AllowStreamLocalForwarding no"},
	{`x11forwarding yes`, "ssh's forwarding of X11 runs xauth outside the session", "X11Forwarding no"},
	{`permittunnel (yes|point-to-point|ethernet)`, "ssh's tunnels carry packets past the session", "PermitTunnel no"},
	{`subsystem \S+ internal-sftp.*`, "sshd's internal-sftp reads files without the login shell", "Subsystem sftp /usr/lib/openssh/sftp-server"},
	{`forcecommand internal-sftp.*`, "sshd's internal-sftp reads files without the login shell", "ForceCommand /usr/lib/openssh/sftp-server"},
	{`authorizedkeysfile (.* )?(\.|%h|~|/home/).*`, "sshd obeys the commands in a file of keys that the user writes, whatever its label", "AuthorizedKeysFile /etc/ssh/keys/%u"},
	{`permituserenvironment (yes|[^n].*|n[^o].*|no.+)`, "sshd takes variables from ~/.ssh/environment, whatever its label", "PermitUserEnvironment no"},
	{`acceptenv (\*|L\*|LD\S*)`, "sshd starts ~/.ssh/rc through /bin/sh, which obeys the client's LD_PRELOAD", "AcceptEnv LANG LC_*, and no other AcceptEnv,"},
}

func (c *checker) ssh() {
	const sshd = "/usr/sbin/sshd"
	if firstExisting(sshd) == "" {
		return
	}
	open := make([][]Account, len(sshWays))
	for _, a := range c.bound {
		settings, err := ask(sshd, "-T", "-C", "user="+a.Name+",host=localhost,addr=127.0.0.1")
		if err != nil {
			c.find("mend that, and check again", "ssh's settings cannot be checked: %v", err)
			return
		}
		has := func(setting string) bool { return regexp.MustCompile(`(?mi)^` + setting + `$`).MatchString(settings) }
		for i, way := range sshWays {
			closed := strings.Contains(way.what, "forwarding") && has(`disableforwarding yes`) || strings.Contains(way.what, "/rc") && has(`permituserrc no`)
			if has(way.setting) && !closed {
				open[i] = append(open[i], a)
			}
		}
	}
	for i, way := range sshWays {
		if open[i] != nil {
			c.find("put "+way.remedy+" in /etc/ssh/sshd_config, and reload sshd", "%s, for %s", way.what, strings.Join(names(open[i]), ", "))
		}
	}
}

func (c *checker) schedulers() {
	for _, s := range []struct{ name, program string }{{"cron", "crontab"}, {"at", "at"}} {
		if firstExisting("/usr/bin/"+s.program, "/usr/sbin/"+s.name) == "" {
			continue
		}
		allow, deny := "/etc/"+s.name+".allow", "/etc/"+s.name+".deny"
		admitted := slices.DeleteFunc(slices.Clone(c.bound), func(a Account) bool {
			lists := func(file string) bool { return filesMatching(file, `^\s*`+regexp.QuoteMeta(a.Name)+`\s*$`) != nil }
			if firstExisting(allow) != "" {
				return !lists(allow)
			}
			return lists(deny)
		})
		if len(admitted) > 0 {
			c.find("echo root > "+allow, "%s runs jobs outside any session, and takes them from %s", s.name, strings.Join(names(admitted), ", "))
		}
	}
	for _, a := range c.bound {
		name := safetext.Shell(a.Name)
		if firstExisting("/var/spool/cron/crontabs/"+a.Name, "/var/spool/cron/"+a.Name) != "" {
			c.find("crontab -r -u "+name, "cron has a table of %s's, whose jobs run outside any session", name)
		}
		job := `^\s*(@\w+|([^#\s]\S*\s+){4}\S+)\s+` + regexp.QuoteMeta(a.Name) + `\s`
		for _, file := range slices.Concat(filesMatching("/etc/crontab", job), filesMatching("/etc/cron.d/*", job)) {
			if filesMatching(file, `^SHELL\s*=.*/labsh$`) == nil {
				c.find("put SHELL="+a.Shell+" first in that file", "cron runs a job of %s as %s, outside any session", safetext.Quote(file), name)
			}
		}
	}
}

// serviceWays are open if any of their files exists.
var serviceWays = []struct {
	files        []string
	what, remedy string
}{
	{[]string{"/usr/sbin/postfix", "/usr/sbin/exim4", "/usr/sbin/exim", "/etc/mail/sendmail.cf"}, "the mail server runs the commands in ~/.forward", "remove it, or turn off its delivery to commands"},
	{[]string{"/etc/systemd/system/display-manager.service", "/etc/X11/default-display-manager"}, "a graphical login runs the user's files without the login shell", "remove the display manager"},
	{[]string{"/usr/sbin/smbd", "/usr/sbin/vsftpd", "/usr/sbin/proftpd", "/usr/sbin/rpc.nfsd", "/etc/rsyncd.conf"}, "a file server reads files with no regard to labels", "remove it, or keep labelled files out of what it serves"},
	{[]string{"/etc/apache2/mods-enabled/userdir.load"}, "the web server serves ~/public_html with no regard to labels", "a2dismod userdir"},
}

func (c *checker) services() {
	masked, _ := os.Readlink("/etc/systemd/system/user@.service") // most machines have none
	if firstExisting("/usr/lib/systemd/system/user@.service", "/lib/systemd/system/user@.service") != "" && masked != os.DevNull {
		c.find("systemctl mask user@.service", "a user's systemd runs the units in ~/.config/systemd outside any session")
	}
	for _, file := range filesMatching("/etc/pam.d/*", `^[^#\n]*pam_env.*user_readenv=1`) {
		c.find("remove user_readenv=1 from that file", "%s has PAM take variables from ~/.pam_environment, whatever its label", safetext.Quote(file))
	}
	for _, way := range serviceWays {
		if file := firstExisting(way.files...); file != "" {
			c.find(way.remedy, "%s (%s)", way.what, file)
		}
	}
}

// processes finds those of bound users that no monitor traces. sshd keeps one for each connection.
func (c *checker) processes() {
	for _, a := range c.bound {
		var loose []string
		for _, status := range filesMatching("/proc/[0-9]*/status", `^State:\s[^Z](?s:.*)^TracerPid:\s0\nUid:\s`+strconv.Itoa(int(a.UID))+`\s`) {
			if program, _ := os.Readlink(filepath.Dir(status) + "/exe"); !strings.HasPrefix(filepath.Base(program), "sshd") || rootsAlone(program) != nil {
				loose = append(loose, filepath.Base(filepath.Dir(status)))
			}
		}
		if loose != nil {
			c.find(fmt.Sprint("kill ", strings.Join(loose, " ")), "%s has processes that run outside any session", safetext.Shell(a.Name))
		}
	}
}

func firstExisting(paths ...string) string {
	for _, path := range paths {
		if _, err := os.Lstat(path); err == nil {
			return path
		}
	}
	return ""
}

// filesMatching returns the files of a glob in which a regular expression matches, line by line.
func filesMatching(glob, expression string) (found []string) {
	files, _ := filepath.Glob(glob) // a bad pattern matches nothing
	pattern := regexp.MustCompile("(?m)" + expression)
	for _, file := range files {
		if text, err := os.ReadFile(file); err == nil && pattern.Match(text) {
			found = append(found, file)
		}
	}
	return found
}
