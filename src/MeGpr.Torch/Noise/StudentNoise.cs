using MathNet.Numerics;

namespace MeGpr.Torch.Noise;

/// <summary>y = m + s ε, with Student's heavy-tailed ε.</summary>
internal sealed class StudentNoise(double degrees) : NoiseFamily
{
    public override string Name => "student";

    public override string ArgumentName => "scale";

    public override string Example => "student(4)";

    public override bool HasShape => true;

    public override NoiseFamily WithShape(double shape) => new StudentNoise(shape);

    public override double LogDensity(double measured, double fitted, double argument) =>
        SpecialFunctions.GammaLn((degrees + 1) / 2)
        - SpecialFunctions.GammaLn(degrees / 2)
        - Math.Log(Math.Sqrt(degrees * Math.PI) * argument)
        - (degrees + 1) / 2 * Math.Log(1 + Math.Pow((measured - fitted) / argument, 2) / degrees);

    public override double Tail(double value, double fitted, double argument, bool upper)
    {
        var z = (upper ? 1 : -1) * (value - fitted) / argument;
        var beyond = double.IsNaN(z) ? z : SpecialFunctions.BetaRegularized(degrees / 2, 0.5, degrees / (degrees + z * z)) / 2;
        return z > 0 ? beyond : 1 - beyond;
    }

    public override Score Score(double measured, double fitted, double argument)
    {
        var (z, precision) = ((fitted - measured) / argument, 1 / (argument * argument));
        var weight = (degrees + 1) / (degrees + z * z);
        return new(
            (degrees + 1) * Math.Log(1 + z * z / degrees),
            2 * Math.Log(argument),
            weight * z / argument,
            precision * (degrees + 1) / (degrees + 3),
            (1 - weight * z * z) / argument,
            precision * 2 * degrees / (degrees + 3)
        )
        {
            Weight = precision * weight,
        };
    }

    public override double Draw(double fitted, double argument, RandomSource random) =>
        fitted + argument * random.Next() * Math.Sqrt(degrees / (2 * random.Gamma(degrees / 2)));
}
