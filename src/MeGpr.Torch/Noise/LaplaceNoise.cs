namespace MeGpr.Torch.Noise;

/// <summary>Density exp(−|y − m|/s)/2s, whose fit has the least absolute deviations.</summary>
internal sealed class LaplaceNoise : NoiseFamily
{
    private const double Corner = 1e-3; // In scales: rounding the corner this much changes the deviance by under 0.002 a value.

    public override string Name => "laplace";

    public override string ArgumentName => "scale";

    // The corner makes a median slow to reach its limiting variance. This is the next term of its expansion.
    public override double SmallSampleFactor(double values) => 1 + Math.Sqrt(8 / (Math.PI * values));

    public override double LogDensity(double measured, double fitted, double argument) =>
        -Math.Abs(measured - fitted) / argument - Math.Log(2 * argument);

    public override double Tail(double value, double fitted, double argument, bool upper) =>
        (upper ? 1 : -1) * (value - fitted) / argument is var z && z > 0 ? Math.Exp(-z) / 2 : 1 - Math.Exp(z) / 2;

    public override Score Score(double measured, double fitted, double argument)
    {
        var (z, precision) = ((fitted - measured) / argument, 1 / (argument * argument));
        var distance = double.Hypot(z, Corner);
        return new(
            2 * distance,
            2 * Math.Log(argument),
            z / (distance * argument),
            precision,
            (1 - z * z / distance) / argument,
            precision
        )
        {
            Weight = precision / distance,
        };
    }

    public override double Draw(double fitted, double argument, RandomSource random) =>
        fitted + argument * Math.Log(random.Uniform() / random.Uniform());
}
