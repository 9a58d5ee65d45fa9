using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>
/// The uncertainty of a finished fit. The data fix an amplitude and a length only roughly, and bands at their best values
/// alone would be too narrow, most of all where a function is flat. So the weights' scatter is averaged over them.
/// </summary>
internal sealed class FunctionPosterior
{
    private const int Draws = 24,
        Stride = 7; // Coprime, so that the draws of several functions pair up out of order.
    private const double Noticeable = 0.3; // Of a function's size: the least amplitude at which to ask what rests on the prior.
    private const double Loosening = 4;
    private const double MostShare = 0.5; // The prior's, in a parameter's precision. Where the data fix it, that falls to none.

    public FunctionPosterior(BasisFit fit)
    {
        var point = fit.Optimum.Informed;
        var plugged = fit.Covariance();
        WeightDegrees = [.. fit.Priors.Select((_, f) => fit.IsFlat[f] ? 0 : fit.WeightDegrees(f, plugged))];
        Problem = Expansion.WithPriors(fit.Problem, [.. fit.Priors.SelectMany(prior => prior.Sds)]) with
        {
            WeightDegrees = WeightDegrees.Sum(),
        };
        var unbiased = Problem.Noise.Unbiased(point.Squares);
        Sds = [.. fit.Sds.Select((sd, slot) => Problem.Noise.IsEstimated(slot) ? sd : unbiased[slot])];

        var (rows, evidence) = (point.Linearise(Sds), fit.Evidence(point, Sds));
        var draws = fit.Priors.Select((_, f) => new PriorSearch(evidence, fit.Priors, f, fit.SizeOf(f)).Draws(Draws)).ToList();
        var scatter = Matrix<double>.Build.DenseOfColumnArrays(
            evidence.Scatter([
                .. Enumerable
                    .Range(0, Draws)
                    .Select(k => draws.SelectMany((own, f) => own[(k * (1 + f * (Stride - 1)) + f) % Draws].Sds).ToArray()),
            ])
        );
        Covariance = fit.Covariance(
            rows,
            fit.Priors.SelectMany(prior => prior.Sds).Zip(scatter.RowNorms(2), Math.Max),
            freesPins: true
        );
        Impose(scatter, fit);
        double[] chosen = [.. fit.Priors.SelectMany(prior => prior.Sds)];
        AllowForBias(
            [
                .. evidence
                    .Mean([.. chosen.Select(sd => Loosening * sd)])
                    .Zip(evidence.Mean(chosen), (rough, smooth) => rough - smooth),
            ],
            fit
        );

        double[] wide =
        [
            .. fit.Priors.SelectMany(
                (prior, f) => prior.WithAmplitude(Math.Max(prior.Amplitude, Noticeable * fit.SizeOf(f))).Sds
            ),
        ];
        (Usual, Loosened) = (fit.Covariance(rows, wide), fit.Covariance(rows, wide.Select(sd => Loosening * sd)));
        var layout = fit.Posterior.Layout;
        Confounded =
        [
            .. from i in Enumerable.Range(0, layout.Count)
            where layout[i] is { Function: null, IsNoise: false } && ShareOfPrior(Sd(Usual, i), Sd(Loosened, i)) > MostShare
            select LooseLevels.NameOf(fit.Posterior, i),
        ];

        double Sd(ParameterCovariance covariance, int i)
        {
            var mix = covariance.Mix(Math.Max(layout.ExperimentAt(i), 0), layout.ParameterAt(i));
            return Math.Sqrt(ParameterCovariance.Dot(mix, mix));
        }
    }

    /// <summary>With the priors, and its noise as stated.</summary>
    public Problem Problem { get; }

    /// <summary>Of each function, its level aside.</summary>
    public double[] WeightDegrees { get; }

    /// <summary>Of each noise slot.</summary>
    public double[] Sds { get; }

    public ParameterCovariance Covariance { get; }

    /// <summary>Under priors that let every function vary noticeably.</summary>
    public ParameterCovariance Usual { get; }

    /// <summary>The same at larger amplitudes.</summary>
    public ParameterCovariance Loosened { get; }

    /// <summary>The other unknowns that only the priors tell from a change in the functions.</summary>
    public List<string> Confounded { get; }

    /// <summary>The share of a quantity's precision that it owes to the priors, from 0 to 1, given its sd under each of the two.</summary>
    public static double ShareOfPrior(double usual, double loosened) => Math.Log(loosened / usual) / Math.Log(Loosening);

    /// <summary>L⁻¹ B, where L is the transpose of an upper triangle.</summary>
    private static Matrix<double> Solve(Matrix<double> upper, Matrix<double> right)
    {
        var rows = right.ToRowArrays();
        for (var row = 0; row < rows.Length; row++)
        {
            for (var before = 0; before < row; before++)
            {
                ParameterCovariance.AddTo(rows[row], -upper[before, row], rows[before]);
            }

            rows[row] = Array.ConvertAll(rows[row], value => value / upper[row, row]);
        }

        return Matrix<double>.Build.DenseOfRowArrays(rows);
    }

    /// <summary>Some parameters as L Qᵀ z, where z are the draws from one on.</summary>
    private QR<double> Factor(IEnumerable<int> parameters, int firstDraw) =>
        Matrix<double>
            .Build.DenseOfColumnArrays(parameters.Select(p => Covariance.Mix(0, p)[firstDraw..].ToArray()))
            .QR(QRMethod.Thin);

    /// <summary>
    /// Gives the weights the covariance M Mᵀ, and keeps the other unknowns' regression on them, which no prior on the
    /// weights changes. Of the draws, the part Qᵀ z becomes L⁻¹ M times as much.
    /// </summary>
    private void Impose(Matrix<double> scatter, BasisFit fit)
    {
        var weights = Factor(fit.Functions.SelectMany(function => function.Weights), fit.Posterior.Layout.Local.Length);
        var change = Solve(weights.R, scatter) - Matrix<double>.Build.DenseIdentity(scatter.RowCount);
        Covariance.Remix(
            (
                Matrix<double>.Build.DenseIdentity(weights.Q.RowCount) + (weights.Q * change).TransposeAndMultiply(weights.Q)
            ).ToRowArrays()
        );
    }

    /// <summary>
    /// Smoothing errs most where a function bends most. A band averages that out, but a parameter may hang on that one
    /// place. So the move that a rougher function would cause in the other unknowns counts as one more error of theirs.
    /// </summary>
    private void AllowForBias(double[] roughening, BasisFit fit)
    {
        var (layout, local) = (fit.Posterior.Layout, fit.Posterior.Layout.Local.Length);
        List<int> others =
        [
            .. layout.ParameterInColumn.Where(p => layout[layout.IndexOf(p, 0)] is { Function: null, IsNoise: false }),
        ];
        if (others.Count == 0)
        {
            return;
        }

        var weights = Factor(fit.Functions.SelectMany(function => function.Weights), local);
        var draws = weights.Q * Solve(weights.R, Matrix<double>.Build.DenseOfColumnArrays(roughening));
        var seen = Factor(others, 0).Q.SubMatrix(local, draws.RowCount, 0, others.Count);
        var move = seen * seen.TransposeThisAndMultiply(draws);
        var stretch = 1 / (1 + Math.Sqrt(1 + Math.Pow(move.FrobeniusNorm(), 2)));
        Covariance.Remix(
            (Matrix<double>.Build.DenseIdentity(move.RowCount) + stretch * move.TransposeAndMultiply(move)).ToRowArrays()
        );
    }
}
