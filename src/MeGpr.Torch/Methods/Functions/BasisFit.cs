using MeGpr.Torch.Common;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>
/// The fit on one set of bases. It alternates between a descent on the solver's path, with the priors and the noise held,
/// and choosing those by the evidence. Noise that moved with the weights would shrink as they took it up.
/// </summary>
internal sealed class BasisFit
{
    private const int MostRounds = 12;
    private const double SettledGain = 0.1,
        SettledNoise = 0.02; // In deviance, and in the logarithm of an sd.
    private const double LeastDamping = 1e-8; // As for any optimum of shooting.
    private const double Inertia = 0.5; // In rows: keeps an sd in its place where the fit leaves none to spare.
    private const double Plain = 30; // In sds of the residuals, over all rows.
    private const double WorthVarying = 4; // In deviance: what AIC charges for an amplitude and a length.

    private static readonly Effort Passing = Effort.Fine with
    {
        Gain = 1e-2,
        Precision = 3e-4,
        LoosestTolerance = 1e-5,
        MostSteps = 60,
        StepBudget = 100_000,
    };

    private readonly DataScales scales;
    private readonly ParameterRoles roles;
    private readonly Deadline deadline;
    private readonly CancellationToken cancellation;
    private readonly Sketch origin;
    private readonly double[] stateSizes;

    /// <summary>Descends from a sketch, under its priors.</summary>
    public BasisFit(Sketch sketch, DataScales scales, Deadline deadline, CancellationToken cancellation)
    {
        (origin, this.scales, this.deadline, this.cancellation) = (sketch, scales, deadline, cancellation);
        (Priors, Sds, IsFlat) = ([.. sketch.Priors], [.. sketch.Sds], new bool[sketch.Priors.Length]);
        roles = new(Problem, new(Problem));
        stateSizes =
        [
            .. Problem.Model.States.Select(
                (_, d) => sketch.Paths.Max(path => path.Peak(d)) is > 0 and < double.PositiveInfinity and var peak ? peak : 1
            ),
        ];
        Descend(Passing);
    }

    /// <summary>With its noise as stated, and no priors on the weights.</summary>
    public Problem Problem => origin.Problem;

    public IReadOnlyList<UnknownFunction> Functions => Problem.Model.Functions;

    public FunctionPrior[] Priors { get; }

    /// <summary>Of each noise slot.</summary>
    public double[] Sds { get; }

    /// <summary>Whether the evidence has left each function constant.</summary>
    public bool[] IsFlat { get; }

    /// <summary>Its posterior has the priors, and holds the noise.</summary>
    public ShootingOptimum Optimum { get; private set; } = null!;

    public LogPosterior Posterior => Optimum.Descent.Start.Posterior;

    public PosteriorPoint Point => Optimum.Descent.Point;

    public int Steps { get; private set; }

    /// <summary>The parameters in the model's order.</summary>
    public double[] Values => Posterior.Layout.ValuesIn(0, Point.Unknowns);

    public Sketch Sketch =>
        origin with
        {
            Priors = [.. Priors],
            Parameters = Optimum.Parameters,
            Sds = [.. Sds],
            Paths = Point.IsFinite ? Optimum.Outline() : origin.Paths,
        };

    /// <summary>The change that would alter a function entirely, on its link's scale. For one that is about zero, a change that the data would plainly see.</summary>
    public double SizeOf(int index)
    {
        const int Probes = 16;
        var (function, values) = (Functions[index], Values);
        if (!function.Link.IsIdentity || !Point.IsFinite)
        {
            return 1;
        }

        var own = Math.Sqrt(
            Enumerable
                .Range(0, Probes + 1)
                .Average(k => Math.Pow(function.Latent(function.Basis.From + function.Basis.Span * k / Probes, values), 2))
        );
        var (width, column) = (values.Length + 1, Posterior.Layout.ColumnOf[function.Level]);
        var effect = Math.Sqrt(
            Point.Experiments.Sum(each =>
                each.Slots.Select((slot, row) => Math.Pow(each.Rows[row * width + column] / Sds[slot], 2)).Sum()
            )
        );
        return Math.Max(own, effect > 0 ? Plain / effect : Priors[index].Amplitude);
    }

    /// <summary>Chooses the priors and the noise.</summary>
    public void Tune()
    {
        for (var (round, failures) = (0, 0); round < MostRounds && failures < 2 && Point.IsFinite && !deadline.IsPast; round++)
        {
            var (evidence, priors, gain) = (Evidence(Point, Sds), Priors.ToArray(), 0.0);
            foreach (var f in Enumerable.Range(0, priors.Length).Where(f => !IsFlat[f]))
            {
                var search = new PriorSearch(evidence, priors, f, SizeOf(f));
                var (before, (best, after)) = (search.Deviance(priors[f]), search.Best(scans: round == 0));
                (priors[f], gain) = (best, gain + before - after);
            }

            var sds = Noise();
            if (gain < SettledGain && sds.Zip(Sds).All(pair => Math.Abs(Math.Log(pair.First / pair.Second)) < SettledNoise))
            {
                return;
            }

            priors.CopyTo(Priors, 0);
            sds.CopyTo(Sds, 0);
            Descend(Passing);
            failures += Optimum.IsConverged ? 0 : 1;
        }
    }

    /// <summary>Makes constant each function whose variation the evidence does not pay for, and descends to the end.</summary>
    public void Finish()
    {
        if (Point.IsFinite)
        {
            var evidence = Evidence(Point, Sds);
            for (var f = 0; f < Priors.Length; f++)
            {
                var search = new PriorSearch(evidence, Priors, f, SizeOf(f));
                IsFlat[f] = search.Deviance(search.Flat) < search.Deviance(Priors[f]) + WorthVarying;
                Priors[f] = IsFlat[f] ? search.Flat : Priors[f];
            }

            if (IsFlat.Contains(true))
            {
                Descend(Passing);
                Tune();
            }

            Descend(Effort.Fine);
        }
    }

    public WeightEvidence Evidence(PosteriorPoint point, double[] sds) =>
        new(Posterior.Layout, point.Linearise(sds), PriorTerms(), point.Unknowns, Optimum.Descent.Start.Sizes);

    /// <summary>The curvature at the optimum, if the weights had priors of these sds. A pin that is freed allows a parameter its own size.</summary>
    public ParameterCovariance Covariance(Elimination rows, IEnumerable<double> weightSds, bool freesPins = false)
    {
        var (terms, first) = (PriorTerms(), Posterior.Layout.IndexOf(Functions[0].FirstWeight, 0));
        foreach (var (j, sd) in weightSds.Index())
        {
            terms.Curvature[first + j] = 1 / (sd * sd);
        }

        foreach (var i in Enumerable.Range(0, Posterior.Layout.Count).Where(i => freesPins && Posterior.Layout[i].IsPinned))
        {
            terms.Curvature[i] = Math.Pow(Point.Unknowns[i], -2);
        }

        return new(Posterior.Layout, rows, terms, 0) { Entries = Posterior.Entries };
    }

    public ParameterCovariance Covariance() => Covariance(Point.Linearise(Sds), Priors.SelectMany(prior => prior.Sds));

    /// <summary>How many free parameters one function's weights amount to.</summary>
    public double WeightDegrees(int index, ParameterCovariance covariance) =>
        Math.Max(
            Functions[index]
                .Weights.Zip(Priors[index].Sds, (p, sd) =>
                    1 - ParameterCovariance.Dot(covariance.Mix(0, p), covariance.Mix(0, p)) / (sd * sd)
                )
                .Sum(),
            0
        );

    /// <summary>Goes on from a better point that a profile has met.</summary>
    public void Adopt(ShootingOptimum better) => Optimum = better;

    private DiagonalTerm PriorTerms() =>
        new ParameterPenalty(Posterior.Layout, Point.Unknowns, Optimum.Descent.Start.Sizes, 0).Linearised(
            Point.Unknowns,
            LeastDamping
        );

    /// <summary>MacKay's rule: each estimated sd rests on its rows less their leverages.</summary>
    private double[] Noise()
    {
        var (noise, sds, width) = (Problem.Noise, Sds.ToArray(), Posterior.Layout.ColumnOf.Length + 1);
        var covariance = noise.EstimatedCount > 0 ? Covariance() : null;
        foreach (var slot in Enumerable.Range(0, noise.Slots).Where(noise.IsEstimated))
        {
            var (rows, used, mix) = (
                Point.Linearise([.. Sds.Select((sd, other) => other == slot ? sd : double.PositiveInfinity)]),
                0.0,
                new double[width - 1]
            );
            foreach (var (e, triangle) in rows.Triangles.Index())
            {
                for (var row = 0; row < width - 1; row++)
                {
                    Array.Clear(mix);
                    for (var column = row; column < width - 1; column++)
                    {
                        ParameterCovariance.AddTo(
                            mix.AsSpan(row),
                            triangle[row * width + column],
                            covariance!.MixInColumn(e, column)[row..]
                        );
                    }

                    used += ParameterCovariance.Dot(mix, mix);
                }
            }

            var spare = Math.Max(noise.Counts[slot] - used, 0);
            sds[slot] = Math.Max(
                Math.Sqrt((Point.Squares[slot] + Inertia * Sds[slot] * Sds[slot]) / (spare + Inertia)),
                noise.Floors[slot]
            );
        }

        return sds;
    }

    private void Descend(Effort effort)
    {
        var held = Expansion.WithPriors(Problem, [.. Priors.SelectMany(prior => prior.Sds)]) with
        {
            NoiseGroups = [.. Problem.NoiseGroups.Select((_, slot) => new NoiseGroup(Sds[slot]))],
        };
        var posterior = new LogPosterior(held);
        if (!posterior.FitsInMemory)
        {
            throw new InputException(
                "The sensitivities to the unknown functions at every row would not fit in memory.",
                "Use fewer rows, or average neighbouring ones.",
                Problem.Model.File,
                Functions[0].Line
            );
        }

        var near = Optimum?.Descent.Point;
        var (unknowns, sizes) = (
            near?.Unknowns ?? posterior.Pack(origin.Parameters, (e, d) => origin.Paths[e].Anchors[0].States[d]),
            posterior.Pack(origin.Sizes, (_, d) => stateSizes[d])
        );
        foreach (var (function, prior) in Functions.Zip(Priors))
        {
            // All weights step in one unit, so that a step's length is that of the change in the function.
            var first = posterior.Layout.IndexOf(function.FirstWeight, 0);
            Array.Fill(
                sizes,
                Math.Max(3 * prior.Amplitude, 10 * unknowns.Skip(first).Take(function.Basis.Count).Max(Math.Abs)),
                first,
                function.Basis.Count
            );
        }

        var region = new TrustRegion(posterior, deadline, cancellation);
        Optimum = new(
            region,
            region.Minimise(new(posterior, roles, unknowns, sizes, stateSizes), effort, near),
            scales,
            cancellation
        );
        Steps += region.Steps;
    }
}
