/*
 * A SoapySDR module with one radio, "driver=ucadtest,folder=FOLDER": four CS16
 * channels with a clock, paced in real time. It is steered by files in FOLDER:
 *
 *   samples       interleaved frames, repeated from the start of each stream
 *   samples-HZ    the same, at that centre frequency only
 *   fault         "CODE FRAMES": the next read returns CODE, or for 0 nothing odd,
 *                 and that many frames are skipped; removed when done
 *   unplugged     the radio is gone while this exists
 *   log           appended to
 *
 * As with UHD, several channels start only at a set time, frequencies and gains are
 * clipped without an error, and a stopped stream still has samples under way.
 * With "clock=none" it has no times at all.
 */
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <fstream>
#include <thread>
#include <unistd.h>

namespace {

constexpr size_t channelCount = 4, packetFrames = 1996;

long long nowNs() { return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count(); }

bool exists(const std::string &path) { return access(path.c_str(), F_OK) == 0; }

class Radio : public SoapySDR::Device {
	using Text = const std::string &;

	std::string folder, setting;
	bool hasClock, running = false;
	double rateHz = 0, centerHz = 0, gainDB = 0;
	size_t streamed = 0, underWay = 0;
	long long startNs = 0, frame = 0;
	std::vector<uint32_t> samples;

	template <class... Words> void note(const Words &...words) {
		std::ofstream log(folder + "/log", std::ios::app);
		log.precision(12);
		((log << words << ' '), ...) << '\n';
	}

	void load() {
		std::string tuned = folder + "/samples-" + std::to_string(static_cast<long long>(centerHz));
		std::ifstream file(exists(tuned) ? tuned : folder + "/samples", std::ios::binary | std::ios::ate);
		samples.resize(file.tellg() / sizeof(uint32_t));
		file.seekg(0).read(reinterpret_cast<char *>(samples.data()), samples.size() * sizeof(uint32_t));
	}

	long long timeOf(long long index) const { return startNs + static_cast<long long>(index * 1e9 / rateHz); }

	int takeFault() {
		int code = 0;
		long long skipped = 0;
		if (std::ifstream(folder + "/fault") >> code >> skipped) {
			unlink((folder + "/fault").c_str());
			note("fault", frame, skipped);
			frame += skipped;
		}
		return code;
	}

public:
	explicit Radio(const SoapySDR::Kwargs &args) : folder(args.at("folder")), hasClock(!args.count("clock")) { note("open"); }
	~Radio() override { note("close"); }

	size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX ? channelCount : 0; }
	void setClockSource(Text name) override { note("clock", name); }
	void setTimeSource(Text name) override { note("time", name); }
	bool hasHardwareTime(Text) const override { return hasClock; }
	long long getHardwareTime(Text) const override { return nowNs(); }
	void setHardwareTime(long long ns, Text what) override { note(what, ns ? "later" : "0"); }
	void writeSetting(int, size_t channel, Text key, Text value) override { note(channel, key, setting = value); }
	std::string readSetting(int, size_t, Text) const override { return setting; }
	bool hasGainMode(int, size_t) const override { return true; }
	void setGainMode(int, size_t channel, bool automatic) override { note(channel, "agc", automatic); }
	void setGain(int, size_t channel, double db) override { note(channel, "gain", gainDB = std::min(db, 93.0)); }
	double getGain(int, size_t) const override { return gainDB; }
	void setSampleRate(int, size_t, double hz) override { rateHz = 100e6 / static_cast<int>(100e6 / hz); }
	double getSampleRate(int, size_t) const override { return rateHz; }
	void setFrequency(int, size_t channel, double hz, const SoapySDR::Kwargs &) override { note(channel, "center", centerHz = std::min(hz, 6e9)); }
	double getFrequency(int, size_t) const override { return centerHz; }

	void setAntenna(int, size_t channel, Text name) override {
		if (name != "RX1" && name != "RX2") throw std::runtime_error("no antenna " + name);
		note(channel, "antenna", name);
	}

	std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
		fullScale = 1 << 14;
		return "CS16";
	}

	SoapySDR::Stream *setupStream(int, Text format, const std::vector<size_t> &channels, const SoapySDR::Kwargs &args) override {
		if (format != "CS16") throw std::runtime_error("no format " + format);
		note("stream", streamed = channels.size(), SoapySDR::KwargsToString(args));
		return reinterpret_cast<SoapySDR::Stream *>(this);
	}

	int activateStream(SoapySDR::Stream *, int flags, long long ns, size_t) override {
		if (hasClock != bool(flags & SOAPY_SDR_HAS_TIME)) throw std::runtime_error("several channels need a start time");
		if (underWay == 0) load();
		startNs = hasClock ? ns : nowNs(), frame = 0, running = true;
		return 0;
	}

	int deactivateStream(SoapySDR::Stream *, int, long long) override {
		running = false, underWay = 3;
		return 0;
	}

	int readStream(SoapySDR::Stream *, void *const *buffers, size_t frames, int &flags, long long &ns, long timeoutUs) override {
		if (exists(folder + "/unplugged")) throw std::runtime_error("the link is down");
		if (int code = takeFault()) return code;
		frames = std::min(frames, packetFrames);
		long long waitNs = running ? timeOf(frame + frames) - nowNs() : 1e12;
		if (underWay > 0) {
			underWay--, waitNs = 0;
		}
		std::this_thread::sleep_for(std::chrono::nanoseconds(std::min(waitNs, timeoutUs * 1000LL)));
		if (waitNs > timeoutUs * 1000LL) return SOAPY_SDR_TIMEOUT;
		flags = hasClock ? SOAPY_SDR_HAS_TIME : 0, ns = timeOf(frame);
		for (size_t i = 0; i < frames; i++, frame++)
			for (size_t channel = 0; channel < streamed; channel++)
				static_cast<uint32_t *>(buffers[channel])[i] = samples[(frame * channelCount + channel) % samples.size()];
		return frames;
	}
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
	if (!args.count("folder") || exists(args.at("folder") + "/unplugged")) return {};
	return {args};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) {
	if (find(args).empty()) throw std::runtime_error("no radio was found");
	return new Radio(args);
}

const SoapySDR::Registry registry("ucadtest", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
