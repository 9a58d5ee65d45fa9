using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Solvers;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>Van der Pol under semi-adam's options, a row for each choice.</summary>
internal static class Variations
{
    /// <summary>Three clusters of twelve rows, with gaps of half a period between them.</summary>
    public static string Samplers(Settings settings)
    {
        var setup = PaperSetups.VanDerPol(
            "clustered",
            [.. TimeGrid.Between(0, 5, 12), .. TimeGrid.Between(8, 12, 12), .. TimeGrid.Between(15, 20, 12)]
        );
        return Compare(
            settings,
            "samplers",
            setup,
            from points in new[] { FixedPoints.Smoothed, FixedPoints.Posterior }
            from sampler in new[] { ConstraintSampler.Uniform, ConstraintSampler.Rejection }
            select new Method(
                $"{sampler} {points}".ToLowerInvariant(),
                Method.Conditional(settings).Options! with
                {
                    Sampler = sampler,
                    FixedPoints = points,
                }
            )
        );
    }

    public static string Linearisation(Settings settings)
    {
        var usual = Method.Conditional(settings);
        return Compare(
            settings,
            "linearisation",
            PaperSetups.VanDerPol(100),
            [
                usual,
                new("conditional smoothed", usual.Options! with { FixedPoints = FixedPoints.Smoothed }),
                new("conditional observations", usual.Options! with { FixedPoints = FixedPoints.Observations }),
                new("conditional monte-carlo", usual.Options! with { FixedPoints = FixedPoints.MonteCarlo }),
            ]
        );
    }

    /// <summary>A table, and a plot of each method's sorted estimates.</summary>
    public static string Compare(Settings settings, string name, Setup setup, IEnumerable<Method> methods)
    {
        Study[] studies = [.. settings.Chosen(methods).Select(method => Study.Run(setup, method, settings))];
        foreach (var (index, some) in studies.Chunk(2).Index())
        {
            var chart = new Chart(
                null,
                "share of trials",
                new(0, 1, IsLog: false),
                "estimate of mu",
                Extent.Around(studies.SelectMany(study => study.Column("mu")))
            );
            chart.Level(setup.Truth[0], dashed: false);
            foreach (var (study, pen) in some.Zip(Figures.Pens))
            {
                chart.Line(
                    TimeGrid.Between(0, 1, settings.Trials),
                    [.. study.Column("mu").Order()],
                    pen.Colour,
                    study.Method.Name,
                    pen.Style
                );
            }

            settings.Write($"{name}-{index + 1}.svg", chart.ToSvg());
        }

        return MarkdownTable.Of(
            [
                "Method",
                $"mu = {setup.Truth[0]}, bound {Figure(setup.Bounds["mu"])}",
                .. Derivatives.Names.Select(each => $"MSE {each}"),
                "Not converged",
                "Seconds a fit",
            ],
            studies.Select(study =>
                (string[])
                    [
                        study.Method.Name,
                        $"{study.Of(0)}",
                        .. Study.PathColumns.Select(column => Figure(study.Column(column).Average())),
                        $"{study.Failures} of {settings.Trials}",
                        Figure(study.Seconds),
                    ]
            )
        );
    }
}
