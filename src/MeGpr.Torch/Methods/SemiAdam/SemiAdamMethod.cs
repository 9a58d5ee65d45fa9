using MeGpr.Torch.Checks;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Problems;
using static System.FormattableString;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The paper's method: a Gaussian process constrained by the equations, and its marginal likelihood maximised.</summary>
internal static class SemiAdamMethod
{
    private const int UsualRank = 96;
    private const int UsualConstraintPoints = 128;

    // Trials wait between rounds with their paths in memory.
    private const int MostTrialsAtOnce = 1024;

    // Optima whose deviances differ by less than this fit the data as well as each other.
    private const double AsGood = 6;

    /// <summary>Fits each problem with its own seed, like ones along a leading tensor dimension. Each gets the answer that it would alone.</summary>
    public static FittedProcess[] Fit(
        IReadOnlyList<Problem> problems,
        IReadOnlyList<long> seeds,
        FitOptions options,
        CancellationToken cancellation
    )
    {
        Support.RequireOptions(options);
        foreach (var problem in problems)
        {
            Support.RequireFeatures(problem);
        }

        List<Design> designs = [];
        Design[] chosen =
        [
            .. problems.Select(problem => designs.Find(design => design.Suits(problem)) ?? Add(new(problem, options.SemiAdam))),
        ];
        var fits = new FittedProcess[problems.Count];
        foreach (
            var alike in chosen
                .Index()
                .GroupBy(each => each.Item, each => each.Index)
                .SelectMany(group => group.Chunk(MostTrialsAtOnce))
        )
        {
            var found = Fit(new(options, cancellation), [.. alike.Select(i => new Trial(chosen[i], problems[i], seeds[i]))]);
            if (options.SemiAdam.Likelihood == Objective.Joint)
            {
                var references = Fit(
                    [.. alike.Select(i => problems[i])],
                    [.. alike.Select(i => seeds[i])],
                    options with
                    {
                        SemiAdam = new(),
                    },
                    cancellation
                );
                found = [.. found.Zip(references, (fit, reference) => CheckedForCollapse(fit, reference.Solution))];
            }

            foreach (var (i, fit) in alike.Zip(found))
            {
                fits[i] = fit;
            }
        }

        return fits;

        Design Add(Design design)
        {
            Support.BatchSize(
                design,
                options.SemiAdam.ConstraintPoints ?? UsualConstraintPoints,
                options.SemiAdam.Dense ? 0 : UsualRank * design.Latents,
                options.Device
            );
            designs.Add(design);
            return design;
        }
    }

    private static FittedProcess[] Fit(RoundRunner runner, Trial[] trials)
    {
        var design = trials[0].Design;
        runner.Report("Checking the kernel");
        KernelCheck.Require(design.Options.Kernel, design.Form.HighestOrder, runner.Device);

        var fits = Search(runner, trials, widely: false);

        // The joint objective leads away from the data's optima, so other starts would show nothing new.
        int[] lost =
        [
            .. Enumerable
                .Range(0, fits.Length)
                .Where(i => design.Options.Likelihood == Objective.Conditional && IsLost(Best(fits[i]))),
        ];
        if (lost.Length > 0)
        {
            foreach (
                var (i, more) in lost.Zip(
                    Search(runner, [.. lost.Select(i => new Trial(design, trials[i].Problem, trials[i].Seed))], widely: true)
                )
            )
            {
                fits[i] = [.. fits[i], .. more];
            }
        }

        return Array.ConvertAll(fits, Best);
    }

    /// <summary>Whether the fit misses something plain in the data, so that another optimum could be far better.</summary>
    private static bool IsLost(FittedProcess fit) => fit.Trial.DataScales!.AdequacyOf(fit.Solution.Fitted) == Adequacy.Poor;

    /// <summary>For each trial, the end of each start that was followed.</summary>
    private static FittedProcess[][] Search(RoundRunner runner, Trial[] trials, bool widely)
    {
        var design = trials[0].Design;
        Trial[][] starts =
        [
            .. Start
                .Prepare(runner, trials, widely)
                .Select(each => design.Options.Likelihood == Objective.Joint ? each[..1] : each),
        ];
        Trial[] all = [.. starts.SelectMany(each => each)];
        if (design.Options.Recipe == Recipe.Paper)
        {
            PaperRecipe.Run(runner, all);
        }
        else
        {
            Schedule.Run(runner, all, schedule => schedule.Fit());
        }

        var fits = FittedProcess.Of(runner, all);
        return [.. starts.Select(each => Array.ConvertAll(each, start => fits[start]))];
    }

    /// <summary>The start that fits best, with the others that fit about as well. One that failed wins only by a clear margin.</summary>
    private static FittedProcess Best(FittedProcess[] fits)
    {
        var best = fits.MinBy(fit =>
            double.IsNaN(fit.Deviance) ? double.MaxValue : fit.Deviance + (fit.Solution.Failure is null ? 0 : AsGood)
        )!;
        var rivals = fits.Where(fit => fit != best && fit.Solution.Failure is null && fit.Deviance < best.Deviance + AsGood);
        return best with { Solution = best.Solution with { Rivals = [.. rivals.Select(fit => fit.Solution.Parameters)] } };
    }

    /// <summary>
    /// The joint objective can take an estimate to a value that the data reject, while the noise and the slack grow to hide
    /// it. Nothing in such a fit shows that, so it is held against the conditional one: off by half, and by two standard errors.
    /// </summary>
    private static FittedProcess CheckedForCollapse(FittedProcess fit, Solution reference)
    {
        var (own, usual, layout) = (fit.Solution.Parameters, reference.Parameters, fit.Trial.Design.Layout);
        var lost = Enumerable
            .Range(0, own.Length)
            .FirstOrDefault(
                i => Math.Abs(own[i] - usual[i]) > Math.Max(0.5 * Math.Abs(usual[i]), 2 * Math.Sqrt(reference.Covariance(i, i))),
                -1
            );
        var finding =
            reference.Failure is not null
                ? "The joint objective's estimates may have collapsed: the conditional fit that checks them did not converge."
            : lost >= 0
                ? Invariant(
                    $"The estimate has collapsed: the joint objective took {layout.NameAt(lost)} to {own[lost]:G3}, where the data support {usual[lost]:G3}."
                )
            : null;
        if (finding is null)
        {
            return fit;
        }

        var warning = new FitWarning(
            "collapsed",
            $"{finding} Hold the kernel's length, loosen the constraint, or use the conditional objective."
        );
        return fit with
        {
            Solution = fit.Solution with
            {
                Failure = fit.Solution.Failure ?? "The joint objective's optimum is not to be trusted.",
                Warnings = [warning, .. fit.Solution.Warnings],
            },
        };
    }
}
