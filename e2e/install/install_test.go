// Package install_test installs ucad the ways that users do, and runs it away from the checkout.
package install_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/version"
)

// in runs a program in a folder, with more environment variables, and demands that it succeed.
func in(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Env = dir, append(os.Environ(), env...)
	text, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", program, args, err, text)
	}
	return strings.TrimSpace(string(text))
}

func TestDebianPackages(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		testrig.Skip(t, "the packages are tested on amd64")
	}
	for _, tool := range []string{"nfpm", "aarch64-linux-gnu-gcc", "dpkg-deb"} {
		testrig.Tool(t, tool)
	}
	dist := t.TempDir()
	in(t, dist, []string{"DIST=."}, filepath.Join(testrig.Root(t), "deploy", "package.sh"))
	deb := func(arch string) string { return filepath.Join(dist, "ucad_"+version.Release+"_"+arch+".deb") }

	for arch, launcher := range map[string][]string{"amd64": {"env"}, "arm64": {"qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", "-cpu", "cortex-a72"}} {
		t.Run(arch+" has the radio drivers, and takes a bearing", func(t *testing.T) {
			dir := t.TempDir()
			in(t, dir, nil, "dpkg-deb", "--extract", deb(arch), ".")
			binary, err := os.ReadFile(filepath.Join(dir, "usr/bin/ucad"))
			for _, symbol := range []string{"iio_buffer_refill", "rtlsdr_read_async", "dlopen"} {
				if !strings.Contains(string(binary), symbol) {
					t.Errorf("the binary lacks %s (%v)", symbol, err)
				}
			}
			testrig.Tool(t, launcher[0])
			takesABearing(t, dir, append(launcher, "usr/bin/ucad")...)
		})
	}

	t.Run("installs, runs as its own user, upgrades and purges", func(t *testing.T) {
		namespaces := []string{"--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"}
		testrig.Tool(t, "ip")
		testrig.Tool(t, "systemd-analyze")
		if err := exec.Command(testrig.Tool(t, "unshare"), append(namespaces, "true")...).Run(); err != nil {
			testrig.Skip(t, "installing a package in private namespaces needs root: %v", err)
		}
		log := in(t, ".", nil, "unshare", append(namespaces, "sh", "testdata/install.sh", deb("amd64"), t.TempDir())...)
		if !strings.Contains(log, `"status":"ok","azimuth_deg":1`) {
			t.Errorf("no bearing in:\n%s", log)
		}
	})
}

func takesABearing(t *testing.T, dir string, command ...string) {
	t.Helper()
	wave := testrig.Wave{Elements: 8, RadiusWavelengths: 0.4, AzimuthDeg: 75, ElevationDeg: 20, SNRDB: 20}
	recording := testrig.WriteFile(t, "capture.iq", testrig.Encode("ci16_le", wave.Samples(testrig.Rand(1), 200)))
	args := strings.Fields("run --driver file --elements 8 --radius-wavelengths 0.4 --format ci16_le --listen 127.0.0.1:0 --log-level error --output - --uri")
	records := testrig.Records(t, in(t, dir, nil, command[0], append(append(command[1:], args...), recording)...)+"\n")
	if len(records) != 1 || testrig.ApartDeg(records[0].AzimuthDeg, 75) > 1 {
		t.Errorf("%+v", records)
	}
}

func TestGoInstallFromAGitURL(t *testing.T) {
	git, root, dir := testrig.Tool(t, "git"), testrig.Root(t), t.TempDir()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		testrig.Skip(t, "this is no git checkout")
	}
	// The last commit, under a release's tag. Other modules come from this machine's cache.
	in(t, dir, nil, git, "init", "--quiet", "--bare", "ucad.git")
	in(t, dir, nil, git, "--git-dir=ucad.git", "fetch", "--quiet", "--no-tags", "--update-shallow", root, "HEAD:refs/tags/v"+version.Release)
	in(t, root, nil, "go", "mod", "download")
	env := []string{
		"GOBIN=" + dir, "GOMODCACHE=" + filepath.Join(dir, "modules"), "GOFLAGS=-modcacherw -trimpath", "GOTOOLCHAIN=local", "GOSUMDB=off",
		"GOPROXY=file://" + in(t, dir, nil, "go", "env", "GOMODCACHE") + "/cache/download", "GOPRIVATE=github.com/ucad-dsp", "GONOPROXY=github.com/ucad-dsp",
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + dir + "/ucad.git.insteadOf", "GIT_CONFIG_VALUE_0=https://github.com/ucad-dsp/ucad",
	}
	in(t, dir, env, "go", "install", "github.com/ucad-dsp/ucad/cmd/ucad@v"+version.Release)
	takesABearing(t, dir, "./ucad")
}
