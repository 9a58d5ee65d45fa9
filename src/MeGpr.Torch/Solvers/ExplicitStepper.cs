namespace MeGpr.Torch.Solvers;

/// <summary>Dormand and Prince's pair of orders 5 and 4, with its fourth-order interpolant.</summary>
internal sealed class ExplicitStepper(VectorField field) : IStepper
{
    private readonly double[] k2 = new double[field.Width],
        k3 = new double[field.Width],
        k4 = new double[field.Width];
    private readonly double[] k5 = new double[field.Width],
        k6 = new double[field.Width];
    private readonly double[] stage = new double[field.Width],
        error = new double[field.Width];

    public int ErrorOrder => 5;

    public bool IsIllSuited { get; private set; }

    public double Try(double elapsed, double step, double[] y, double[] rates, double[] next, double[] nextRates)
    {
        var (h, k1, k7) = (step, rates, nextRates);
        for (var i = 0; i < y.Length; i++)
        {
            stage[i] = y[i] + h * (k1[i] / 5);
        }

        field.Rates(elapsed + h / 5, stage, k2);
        for (var i = 0; i < y.Length; i++)
        {
            stage[i] = y[i] + h * (3.0 / 40 * k1[i] + 9.0 / 40 * k2[i]);
        }

        field.Rates(elapsed + 0.3 * h, stage, k3);
        for (var i = 0; i < y.Length; i++)
        {
            stage[i] = y[i] + h * (44.0 / 45 * k1[i] - 56.0 / 15 * k2[i] + 32.0 / 9 * k3[i]);
        }

        field.Rates(elapsed + 0.8 * h, stage, k4);
        for (var i = 0; i < y.Length; i++)
        {
            stage[i] =
                y[i] + h * (19372.0 / 6561 * k1[i] - 25360.0 / 2187 * k2[i] + 64448.0 / 6561 * k3[i] - 212.0 / 729 * k4[i]);
        }

        field.Rates(elapsed + 8.0 / 9 * h, stage, k5);
        for (var i = 0; i < y.Length; i++)
        {
            stage[i] =
                y[i]
                + h
                    * (
                        9017.0 / 3168 * k1[i]
                        - 355.0 / 33 * k2[i]
                        + 46732.0 / 5247 * k3[i]
                        + 49.0 / 176 * k4[i]
                        - 5103.0 / 18656 * k5[i]
                    );
        }

        field.Rates(elapsed + h, stage, k6);
        for (var i = 0; i < y.Length; i++)
        {
            next[i] =
                y[i]
                + h
                    * (
                        35.0 / 384 * k1[i]
                        + 500.0 / 1113 * k3[i]
                        + 125.0 / 192 * k4[i]
                        - 2187.0 / 6784 * k5[i]
                        + 11.0 / 84 * k6[i]
                    );
        }

        field.Rates(elapsed + h, next, k7);
        for (var i = 0; i < y.Length; i++)
        {
            error[i] =
                h
                * (
                    71.0 / 57600 * k1[i]
                    - 71.0 / 16695 * k3[i]
                    + 71.0 / 1920 * k4[i]
                    - 17253.0 / 339200 * k5[i]
                    + 22.0 / 525 * k6[i]
                    - k7[i] / 40
                );
        }

        var norm = field.Norm(error, y, next);
        IsIllSuited = norm <= 1 && IsHeldBackByStability(h, y, next, k7);
        return norm;
    }

    /// <summary>The vector a share of the way through the step just tried.</summary>
    public void Interpolate(
        double share,
        double step,
        double[] y,
        double[] rates,
        double[] next,
        double[] nextRates,
        Span<double> result
    )
    {
        for (var i = 0; i < y.Length; i++)
        {
            var change = next[i] - y[i];
            var bend = step * rates[i] - change;
            var twist = change - step * nextRates[i] - bend;
            var rest =
                step
                * (
                    -12715105075.0 / 11282082432 * rates[i]
                    + 87487479700.0 / 32700410799 * k3[i]
                    - 10690763975.0 / 1880347072 * k4[i]
                    + 701980252875.0 / 199316789632 * k5[i]
                    - 1453857185.0 / 822651844 * k6[i]
                    + 69997945.0 / 29380423 * nextRates[i]
                );
            result[i] = y[i] + share * (change + (1 - share) * (bend + share * (twist + (1 - share) * rest)));
        }
    }

    // The last two stages share a time, so their difference quotient estimates the fastest rate of decay. A step
    // that accuracy sets is far shorter than that time constant.
    private bool IsHeldBackByStability(double step, double[] y, double[] next, double[] nextRates)
    {
        for (var i = 0; i < y.Length; i++)
        {
            (error[i], stage[i]) = (step * (nextRates[i] - k6[i]), next[i] - stage[i]);
        }

        return field.Norm(error, y, next) > field.Norm(stage, y, next);
    }
}
