namespace MeGpr.Torch.Noise;

/// <summary>Laplace noise on the logarithm.</summary>
internal sealed class LogLaplaceNoise : NoiseFamily
{
    private static readonly LaplaceNoise OfLog = new();

    public override string Name => "loglaplace";

    public override string ArgumentName => "scale";

    public override bool IsRelative => true;

    public override double Link(double value) => Math.Log(value);

    public override double Unit(double value) => value;

    public override (string, string)? Objection(double cell, double argument) =>
        cell > 0
            ? null
            : ("log-Laplace noise needs positive values", "Leave the cell empty, or use laplace noise for this column.");

    public override double SmallSampleFactor(double values) => OfLog.SmallSampleFactor(values);

    public override double LogDensity(double measured, double fitted, double argument) =>
        OfLog.LogDensity(Link(measured), Link(fitted), argument) - Link(measured);

    public override double Tail(double value, double fitted, double argument, bool upper) =>
        OfLog.Tail(Link(Math.Max(value, 0)), Link(Math.Max(fitted, 0)), argument, upper);

    public override Score Score(double measured, double fitted, double argument)
    {
        var score = OfLog.Score(0, LogNormalNoise.Instance.Residual(measured, fitted, out var slope), argument);
        return score with
        {
            Slope = score.Slope * slope,
            Information = score.Information * slope * slope,
            Weight = score.Weight * slope * slope,
        };
    }

    public override double Draw(double fitted, double argument, RandomSource random) =>
        fitted * Math.Exp(OfLog.Draw(0, argument, random));
}
