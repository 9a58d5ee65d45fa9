using MathNet.Numerics;

namespace MeGpr.Torch.Noise;

/// <summary>Counts with mean m and variance m + m²/size.</summary>
internal sealed class NegativeBinomialNoise : CountFamily
{
    public override string Name => "negbin";

    public override string ArgumentName => "size";

    /// <summary>It is then Poisson's for any likely count, and differences of log gamma still have six digits.</summary>
    public override double LargestArgument => 1e7;

    public override string LimitingFamily => "poisson";

    /// <summary>A scatter of 30%, which lets a poor start be poor and a good one be seen.</summary>
    public override double TypicalArgument(double sd) => 10;

    public override double Scatter(double fitted, double argument) => Math.Sqrt(Math.Max(fitted, 1) + fitted * fitted / argument);

    public override double LogDensity(double measured, double fitted, double argument) =>
        Coefficient(measured, argument)
        + CountLog(measured, fitted / (argument + fitted))
        - argument * double.LogP1(Math.Max(fitted, 0) / argument);

    public override double Tail(double value, double fitted, double argument, bool upper)
    {
        var (count, mean) = (Whole(value), Math.Max(fitted, 0));
        return !(double.IsFinite(mean) && argument > 0) ? double.NaN
            : count < 0 ? (upper ? 1 : 0)
            : upper ? SpecialFunctions.BetaRegularized(count + 1, argument, mean / (argument + mean))
            : SpecialFunctions.BetaRegularized(argument, count + 1, argument / (argument + mean));
    }

    public override Score Score(double measured, double fitted, double argument)
    {
        var score = ScoreMean(measured, fitted, argument, out var mean);
        var slope =
            SpecialFunctions.DiGamma(measured + argument)
            - SpecialFunctions.DiGamma(argument)
            - double.LogP1(mean / argument)
            + (mean - measured) / (argument + mean);

        // The size's information has no closed form. This is that of a normal variance, and only steers the steps.
        return score with
        {
            Normaliser = -2 * LogDensity(measured, measured, argument),
            ArgumentSlope = -slope,
            ArgumentWeight =
                Math.Pow(Math.Max(mean, measured) / (Math.Max(mean, measured) + argument) / argument, 2) / 2 + slope * slope / 8,
        };
    }

    public override double Draw(double fitted, double argument, RandomSource random) =>
        Quantile(random.Uniform(), Math.Max(fitted, 0), argument);

    private static double Coefficient(double count, double size) =>
        SpecialFunctions.GammaLn(count + size) - SpecialFunctions.GammaLn(size) - SpecialFunctions.GammaLn(count + 1);
}
