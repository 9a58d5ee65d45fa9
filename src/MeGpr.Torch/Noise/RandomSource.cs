namespace MeGpr.Torch.Noise;

/// <summary>Standard normal draws by SplitMix64 and Box–Muller. <see cref="Random"/> takes only 32 bits of seed, and may change between runtimes.</summary>
internal sealed class RandomSource(long seed)
{
    private ulong state = Mix((ulong)seed);

    public double Next() => Math.Sqrt(-2 * Math.Log(Uniform())) * double.CosPi(2 * Uniform());

    /// <summary>Strictly between 0 and 1.</summary>
    public double Uniform() => ((Mix(state += 0x9E3779B97F4A7C15) >> 12) + 0.5) / (1UL << 52);

    /// <summary>With scale 1, by Marsaglia and Tsang's method.</summary>
    public double Gamma(double shape)
    {
        var centre = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
        while (true)
        {
            var z = Next();
            var cube = Math.Pow(1 + z / Math.Sqrt(9 * centre), 3);
            if (cube > 0 && Math.Log(Uniform()) < z * z / 2 + centre * (1 - cube + Math.Log(cube)))
            {
                return centre * cube * (shape < 1 ? Math.Pow(Uniform(), 1 / shape) : 1);
            }
        }
    }

    public static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}
