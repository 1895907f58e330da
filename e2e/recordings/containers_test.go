package recordings

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// writeContainers saves the samples of raw.bin, which are 16-bit integers, in
// every way that SciPy and NumPy can. The WAV headers that they cannot write
// are made here, and SciPy reads them back where it can.
const writeContainers = `
import bz2, gzip, struct, tarfile, zipfile
import numpy as np
from scipy.io import savemat, wavfile
ints = np.fromfile("raw.bin", "<i2").reshape(-1, 10)
floats = ints / 32768
x = floats[:, 0::2] + 1j * floats[:, 1::2]

wavfile.write("i16.wav", 2400000, ints)
wavfile.write("i32.WAV", 2400000, ints.astype("i4") << 16)
wavfile.write("f32.wav", 2400000, floats.astype("f4"))
wavfile.write("f64.wav", 2400000, floats)
wavfile.write("unnamed-wav.bin", 2400000, ints)
for n in range(5):
    wavfile.write(f"stereo{n}.wav", 2400000, ints[:, 2 * n:2 * n + 2].copy())

def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + b"\0" * (len(body) % 2)
def fmt(width, encoding):
    guid = struct.pack("<I", encoding) + bytes.fromhex("00001000800000aa00389b71")
    return chunk(b"fmt ", struct.pack("<HHIIHHHHI", 0xFFFE, 10, 2400000, 24000000 * width, 10 * width, 8 * width, 22, 8 * width, 0) + guid)
wide = ints.astype("<i4") << 16
for name, width, encoding, data, want in [
    ("extensible16.wav", 2, 1, ints.tobytes(), ints),
    ("extensible24.wav", 3, 1, wide.view("u1").reshape(-1, 4)[:, 1:].tobytes(), wide),
    ("extensible-float.wav", 4, 3, floats.astype("<f4").tobytes(), floats),
]:
    open(name, "wb").write(chunk(b"RIFF", b"WAVE" + chunk(b"JUNK", b"odd") + fmt(width, encoding) + chunk(b"data", data) + chunk(b"LIST", b"INFO" * 4000)))
    assert (wavfile.read(name)[1] == want).all()
body = fmt(2, 1) + chunk(b"data", ints.tobytes(), 0xFFFFFFFF) + chunk(b"LIST", b"INFO" * 4000)
open("long.wav", "wb").write(chunk(b"RF64", b"WAVE" + chunk(b"ds64", struct.pack("<QQQI", 40 + len(body), ints.nbytes, len(ints), 0)) + body, 0xFFFFFFFF))

others = {"fs": 2.4e6, "note": "text", "R": x.T @ x.conj(), "a": x[0], "cfg": {"n": 5}}
for packed in False, True:
    savemat(f"rows-{packed}.mat", {"x": x}, do_compression=packed)
    savemat(f"columns-{packed}.mat", {**others, "a_long_name": x.T.astype("c8")}, do_compression=packed)
savemat("two.mat", {"x": x, "y": x[::-1, ::-1]})
for n in range(5):
    savemat(f"vector{n}.mat", {"fs": 1, "x": x[:, n]})
np.savez("stored.npz", x)
np.savez_compressed("packed.npz", samples=x.T.astype("c8").copy(), **others)
np.savez_compressed("two.npz", y=x[::-1, ::-1], x=np.asfortranarray(x))
np.save("x.npy", x.T.copy())

for name in "raw.bin", "x.npy", "extensible24.wav", "rows-True.mat":
    open(name + ".gz", "wb").write(gzip.compress(open(name, "rb").read()))
open("raw.bin.bz2", "wb").write(bz2.compress(ints.tobytes()))
open("gzipped.sigmf-meta", "wb").write(open("plain.sigmf-meta", "rb").read())
open("gzipped.sigmf-data.gz", "wb").write(gzip.compress(ints[:333].tobytes()) + gzip.compress(ints[333:].tobytes()))
with tarfile.open("k.sigmf.gz", "w:gz") as archive:
    archive.add("k")
with zipfile.ZipFile("plain.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
    archive.write("plain.sigmf-data"), archive.write("plain.sigmf-meta")
`

func TestFilesOfSciPyAndNumPyGiveTheAnglesOfSigMF(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, 2000)
	raw := testrig.Encode(iq.CI16LE, samples)
	f.write("raw.bin", raw)
	f.write("plain.sigmf-data", raw)
	want := replay(t, f.write("plain.sigmf-meta", meta(object{"core:datatype": "ci16_le"})))
	expectAzimuth(t, want, 10, azimuthDeg)
	f.krakenFolder("k", iq.CI16LE, samples)
	f.python("scipy", writeContainers)
	f.run("tar", "-cf", "k.tar", "k")
	f.run(testrig.Tool(t, "zstd"), "-q", "k.tar", "raw.bin", "i16.wav")

	const asRaw = " --elements 5 --format ci16_le"
	for _, line := range []string{
		"i16.wav", "i32.WAV", "f32.wav", "f64.wav", "unnamed-wav.bin" + asRaw, "stereo?.wav", "extensible16.wav", "extensible24.wav", "extensible-float.wav", "long.wav",
		"rows-False.mat", "rows-True.mat", "columns-False.mat", "columns-True.mat", "two.mat --variable x", "vector?.mat",
		"stored.npz", "packed.npz", "two.npz --variable x",
		"raw.bin.gz" + asRaw, "raw.bin.zst" + asRaw, "raw.bin.bz2" + asRaw, "x.npy.gz", "extensible24.wav.gz", "rows-True.mat.gz", "i16.wav.zst",
		"gzipped", "gzipped.sigmf-data.gz", "k.sigmf.gz", "k.tar.zst", "plain.sigmf.zip",
	} {
		t.Run(line, func(t *testing.T) {
			words := strings.Fields(line)
			args := append(circle(words[1:]...), must(filepath.Glob(f.path(words[0])))...)
			if words[0] == "gzipped" {
				args = append(args, f.path("gzipped"))
			}
			got := testrig.MustRun(t, append([]string{"replay"}, args...)...)
			expectSameAngles(t, testrig.Records(t, got.Stdout), want, 1e-3)
			if strings.Contains(got.Stderr, `"warn"`) {
				t.Errorf("a sound recording gave a warning:\n%s", got.Stderr)
			}
		})
	}
	for _, name := range []string{"two.mat", "two.npz"} {
		expectRefusal(t, "choose one with --variable", append([]string{"replay"}, circle(f.path(name))...)...)
	}
	if rate := replay(t, circle(f.path("i16.wav"))...)[0].BandwidthHz; rate != 2.4e6 {
		t.Errorf("the WAV header's rate is read as %g", rate)
	}
}

func TestOtherContainersAreNamedAndNeverTakenAsRawIQ(t *testing.T) {
	f, samples := newFolder(t), floats(scene(azimuthDeg, frames))
	f.write("raw.bin", samples)
	f.python("scipy", `
import lzma, pickle
import numpy as np
from scipy.io import netcdf_file, savemat, wavfile
x = np.fromfile("raw.bin", "<c8").reshape(-1, 5)
savemat("four.mat", {"x": x}, format="4")
savemat("real.mat", {"x": x.real})
savemat("struct.mat", {"capture": {"x": x}, "fs": 1})
savemat("channels.mat", {f"ch{n}": x[:, n] for n in range(5)})
wavfile.write("audio.wav", 48000, x.real.copy())
np.savetxt("table.dat", x.view("f4"))
pickle.dump(x, open("pickled.dat", "wb"))
open("packed.dat", "wb").write(lzma.compress(x.tobytes()))
netcdf_file("cdf.dat", "w").close()`)
	const hdf5 = "\x89HDF\r\n\x1a\n"
	f.write("hdf5.dat", append([]byte(hdf5), samples...))
	f.write("new.mat", append(fmt.Appendf(nil, "%-512s%s", "MATLAB 7.3 MAT-file, Platform: GLNXA64", hdf5), samples...))
	f.write("wrapped.sigmf-meta", meta(nil))
	f.write("wrapped.sigmf-data", must(os.ReadFile(f.path("real.mat"))))
	for name, reason := range map[string]string{
		"hdf5.dat": "an HDF5 file, not samples that ucad can read; convert its dataset", "new.mat": "'-v7'", "four.mat": "version 5 to 7",
		"real.mat": "real-valued", "struct.mat": `only "capture", "fs"`, "channels.mat": "stack them", "audio.wav": "odd number of channels, 5",
		"table.dat": "it is text", "pickled.dat": "a Python pickle", "packed.dat": "xz -dk", "cdf.dat": "netCDF", "wrapped": "is a MATLAB file, where SigMF",
	} {
		expectRefusal(t, reason, append([]string{"replay"}, circle("--elements", "5", "--format", "cf32_le", f.path(name))...)...)
	}
	expectRefusal(t, "goes after --config", "replay", filepath.Join(testrig.Root(t), "configs", "file.toml"))
	for _, name := range []string{"hdf5.dat", "audio.wav"} {
		got := testrig.RunWithInput(t, must(os.ReadFile(f.path(name))), append([]string{"replay"}, circle("--elements", "5", "--format", "cf32_le", "-")...)...)
		if got.Exit == 0 || got.Stdout != "" {
			t.Errorf("%s on a pipe: %+v", name, got)
		}
	}
}

func TestMemoryStaysFlatInEveryContainer(t *testing.T) {
	f := newFolder(t)
	// A short run of samples repeats, so that packing 100 MB is quick.
	f.write("raw.bin", floats(scene(azimuthDeg, 250)))
	f.python("scipy", `
import gzip
import numpy as np
from scipy.io import savemat, wavfile
for size in 10, 100:
    x = np.tile(np.fromfile("raw.bin", "<c8").reshape(-1, 5), (100 * size, 1))
    wavfile.write(f"{size}.wav", 2400000, x.view("f4"))
    savemat(f"{size}.mat", {"x": x.T}, do_compression=True)
    np.savez_compressed(f"{size}.npz", x.T.copy())
    with gzip.open(f"{size}.npy.gz", "wb", 1) as file:
        np.save(file, x)`)
	f.run(testrig.Tool(t, "zstd"), "-q", "10.wav", "100.wav")
	for _, ext := range []string{".wav", ".mat", ".npz", ".npy.gz", ".wav.zst"} {
		short, long := peakKiB(t, circle(f.path("10"+ext))), peakKiB(t, circle(f.path("100"+ext)))
		t.Logf("%s: %d KiB for 10 MB, %d KiB for 100 MB", ext, short, long)
		if long > short+10<<10 {
			t.Errorf("memory grows with a %s file", ext)
		}
	}
}

func TestTheWrongFormatIsWarnedOfOnce(t *testing.T) {
	f := newFolder(t)
	raw := testrig.Encode(iq.CI16LE, scene(azimuthDeg, 4000))
	path := f.write("raw.bin", raw)
	f.write("x.sigmf-data", raw)
	described := f.write("x.sigmf-meta", meta(object{"core:datatype": "ci16_le"}))
	for _, args := range [][]string{{"replay", path}, {"replay", "-"}, {"replay", described}, {"check", path}} {
		for format, count := range map[string]int{"ci16_le": 0, "cu8": 1} {
			got := testrig.RunWithInput(t, raw, append(args, circle("--elements", "5", "--format", format)...)...)
			if bytes.Count([]byte(got.Stdout+got.Stderr), []byte("looks like ci16_le")) != count || got.Exit != 0 {
				t.Errorf("%v as %s: exit %d\n%s", args, format, got.Exit, got.Stderr)
			}
		}
	}
}
