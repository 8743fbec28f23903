package rule

import (
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/test/testenv"
)

func TestSignalsThatPreventADrop(t *testing.T) {
	const urg, usr1, pipe = 1 << (unix.SIGURG - 1), 1 << (unix.SIGUSR1 - 1), 1 << (unix.SIGPIPE - 1)
	for name, c := range map[string]struct {
		now, first kernel.Status
		want       bool
	}{
		"pending, and about to be discarded": {now: kernel.Status{Pending: urg}},
		"pending behind the session's mask":  {kernel.Status{Pending: urg, Blocked: urg}, kernel.Status{Blocked: urg}, true},
		"pending, with an effect":            {now: kernel.Status{Pending: usr1}, want: true},
		"blocked from the start":             {kernel.Status{Blocked: usr1}, kernel.Status{Blocked: usr1}, false},
		"blocked since":                      {now: kernel.Status{Blocked: urg}, want: true},
		"ignored since":                      {now: kernel.Status{Ignored: usr1}, want: true},
		"ignored as is usual":                {now: kernel.Status{Ignored: pipe}},
	} {
		if got := signalsCarryData(&c.now, &c.first); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestAnExecIsBareOnlyIfAllIsClean(t *testing.T) {
	secret := testenv.Label("secret")
	entry := func(k *Kept) *object.Entry { return k.Process.Files[0] }
	for name, c := range map[string]struct {
		change func(*Kept)
		want   Obstacle
	}{
		"nothing":                     {func(*Kept) {}, NoObstacle},
		"an argument":                 {func(k *Kept) { k.Args++ }, HasArguments},
		"a variable":                  {func(k *Kept) { k.Env++ }, HasEnvironment},
		"a name of its choosing":      {func(k *Kept) { k.FirstArg = "x" }, NameChosen},
		"a path of its choosing":      {func(k *Kept) { k.Given = "/bin//low" }, NameChosen},
		"a setting":                   {func(k *Kept) { k.Process.Tune() }, SettingChanged},
		"a limit":                     {func(k *Kept) { k.Limits = "other" }, LimitsChanged},
		"a child":                     {func(k *Kept) { k.Children = "7 " }, HasChildren},
		"a watch":                     {func(k *Kept) { k.Watches = true }, HoldsWatch},
		"a lock":                      {func(k *Kept) { k.Locked[0] = true }, HoldsLock},
		"descriptor 4":                {func(k *Kept) { k.Locked[4], k.Process.Files[4] = false, entry(k) }, ExtraDescriptor},
		"an unknown descriptor":       {func(k *Kept) { k.Locked[1] = false }, FileChosen},
		"a file that it picked":       {func(k *Kept) { entry(k).PlacedHigh = true }, FileChosen},
		"a pipe that it made":         {func(k *Kept) { entry(k).PlacedHigh, entry(k).Unchosen = true, true }, NoObstacle},
		"a secret pipe":               {func(k *Kept) { entry(k).In.Label = secret }, NoObstacle},
		"an epoll set":                {func(k *Kept) { entry(k).In.Shared = true }, NoObstacle},
		"an epoll set that is secret": {func(k *Kept) { entry(k).In.Shared, entry(k).In.Label = true, secret }, SharesLabelled},
	} {
		p := &object.Process{Began: true, Files: map[int]*object.Entry{0: {Description: &object.Description{In: new(object.Object)}}}}
		p.Label = secret
		k := Kept{Process: p, Args: 1, Given: "/bin/low", Program: "/bin/low", FirstArg: "low", Locked: map[int]bool{0: false}, Status: new(kernel.Status)}
		if c.change(&k); k.Obstacle(Baseline{Status: new(kernel.Status)}) != c.want {
			t.Errorf("with %s, the obstacle is not %v", name, c.want)
		}
	}
}
