using MathNet.Numerics.Statistics;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Starting;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Starts trials from their data alone: plain Gaussian processes, scales, and then gradient matching from several guesses.</summary>
internal static class Start
{
    private const int FewRows = 30;
    private const int MostFollowed = 3;
    private const int WideGuesses = 32;

    // The constraint's sd as a share of its highest derivative: loose, so that a poor guess is not trapped.
    private const double MatchingSlack = 0.3;
    private const double RelaxedSlack = 0.05;

    // So much slack also lets a hidden state shrink until it obeys any equation, so every other guess then gets less.
    private const double FirmSlack = 0.03;

    /// <summary>The starts worth following for each of some trials of one design, the best first.</summary>
    public static Trial[][] Prepare(RoundRunner runner, IReadOnlyList<Trial> trials, bool searchesWidely = false)
    {
        var design = trials[0].Design;
        int[] all = [.. Enumerable.Range(0, design.Latents)],
            hidden = [.. all.Where(latent => design.ChannelOf(latent) < 0)];
        var smooths = design.Channels.Select((_, channel) => PlainFit.Of(runner, trials, channel)).ToArray();
        Guess[][] guesses =
        [
            .. trials.Select(trial => SetScales(trial, [.. smooths.Select(fits => fits[trial])], searchesWidely)),
        ];
        Sizing.Run(runner, trials, Fidelity.Rough with { Tail = 1e-3, Share = 1e-4 });
        FixedPointSource.Smooth(runner, trials);
        foreach (var trial in trials)
        {
            trial.Plain = trial.Fork();
            SetMatchingKernel(trial);
            SetHiddenPaths(trial, hidden);
            MeasureRates(trial, all.Except(hidden));
            Loosen(trial, MatchingSlack, MatchingSlack);
        }

        Sizing.Run(runner, trials, Fidelity.Rough);
        foreach (var trial in trials)
        {
            trial.ConstraintPoints = Math.Clamp((int)(2 * trial.Resolutions.Max()), 48, design.Coarse.Timeline.Resolution);
        }

        var weights = GradientMatching.WeightsOfPaths(runner, trials);
        Contender[][] contenders =
        [
            .. trials.Zip(guesses, (trial, own) =>
                From(trial.Fork().MoveTo(design.Coarse), own, weights[trial], hidden.Length > 0)
            ),
        ];
        List<Contender> Every() => [.. contenders.SelectMany(each => each)];
        GradientMatching.Improve(
            runner,
            Every(),
            hidden,
            movesParameters: false,
            hidden.Length == 0 ? 0
                : design.IsLinear ? 1
                : 3
        );
        GradientMatching.Improve(runner, Every(), hidden, movesParameters: true, 8);
        contenders = Array.ConvertAll(contenders, each => PromisingAtEachSlack(each, _ => double.MaxValue));
        GradientMatching.Improve(runner, Every().FindAll(contender => !contender.IsSettled), hidden, movesParameters: true, 8);
        contenders = Array.ConvertAll(contenders, each => PromisingAtEachSlack(each, Contender.Margin));
        Every().ForEach(contender => Loosen(contender.Trial, RelaxedSlack, 0.1 * RelaxedSlack));
        GradientMatching.Improve(runner, Every(), all, movesParameters: true, 80);
        contenders = Array.ConvertAll(contenders, each => Promising(each, Contender.Margin));
        Every().ForEach(contender => contender.Trial.MoveTo(design));
        GradientMatching.Adopt(runner, Every());
        Every().ForEach(contender => Finish(contender, hidden));
        return Array.ConvertAll(contenders, each => Array.ConvertAll(each, contender => contender.Trial));
    }

    private static Contender[] From(Trial trial, Guess[] guesses, double[][] weights, bool hasHiddenLatents) =>
        Array.ConvertAll(guesses, guess =>
        {
            var fork = trial.Fork(guess.Index);
            guess.Parameters.CopyTo(fork.Packed, 0);

            // A guess far from the plain ones would otherwise be drawn back to their sizes.
            fork.ParameterSizes = guess.Index < StartGenerator.Plain ? fork.ParameterSizes : guess.ParameterSizes;
            if (hasHiddenLatents && guess.Index % 2 == 1)
            {
                Loosen(fork, FirmSlack, FirmSlack);
            }

            return new Contender(fork, weights);
        });

    private static Contender[] PromisingAtEachSlack(Contender[] contenders, Func<double, double> limit) =>
        [.. contenders.GroupBy(contender => contender.Trial.KnownShare).SelectMany(alike => Promising(alike, limit))];

    /// <summary>The best of each valley, if its cost is within a limit that follows from the least.</summary>
    private static Contender[] Promising(IEnumerable<Contender> contenders, Func<double, double> limit)
    {
        List<Contender> kept = [];
        foreach (var contender in contenders.Where(each => !each.IsMerged).OrderBy(each => each.Cost))
        {
            if (
                kept.Count == 0
                || (
                    kept.Count < MostFollowed
                    && contender.Cost < limit(kept[0].Cost)
                    && !kept.Exists(other => other.SharesValleyWith(contender))
                )
            )
            {
                kept.Add(contender);
            }
        }

        return [.. kept];
    }

    /// <summary>Gives each latent its plain process. A hidden one takes the kernel of the column with the shortest length.</summary>
    private static Guess[] SetScales(Trial trial, PlainFit[] smooths, bool searchesWidely)
    {
        var (design, scales) = (trial.Design, new DataScales(trial.Problem));
        var starts = new StartGenerator(scales, trial.Seed);
        Guess[] guesses =
        [
            .. (
                searchesWidely ? Enumerable.Range(StartGenerator.Plain, WideGuesses) : Enumerable.Range(0, StartGenerator.Plain)
            ).Select(starts.At),
        ];
        trial.DataScales = scales;
        (trial.Smooths, trial.ParameterSizes, trial.StateSizes) = (smooths, starts.At(0).ParameterSizes, starts.At(0).StateSizes);
        for (var latent = 0; latent < design.Latents; latent++)
        {
            var (state, channel) = (design.Form.Latents[latent], design.ChannelOf(latent));
            var smooth = channel >= 0 ? smooths[channel] : smooths.MinBy(each => each.Length)!;
            (trial.Centres[latent], trial.Scales[latent]) =
                channel >= 0 ? (smooth.Centre, smooth.Scale) : (0, trial.StateSizes[state]);
            smooth.Hyperparameters.CopyTo(trial.Packed, design.KernelAt(latent));
            trial.Rates[latent] = trial.Scales[latent] / Math.Pow(scales.TimeScale, design.Form.Constraints[latent].Order);
        }

        SetNoise(trial);
        Loosen(trial, MatchingSlack, MatchingSlack);
        return guesses;
    }

    /// <summary>A hidden latent starts flat.</summary>
    private static void SetHiddenPaths(Trial trial, int[] hidden)
    {
        trial.Path = [.. trial.Path];
        foreach (var latent in hidden)
        {
            var known = trial.Design.Model.KnownValues.FirstOrDefault(each =>
                each.State == trial.Design.Form.Latents[latent] && each.Value is { IsConstant: true, IsZero: false }
            );
            for (var i = latent; i < trial.Path.Length; i += trial.Design.Form.Variables)
            {
                trial.Path[i] = known?.Value.Value ?? trial.Scales[latent];
            }
        }
    }

    /// <summary>
    /// A solution has finer detail than noisy data show. A few rows show hardly any, but experimenters sample closely
    /// where things change fast, so there the closer gaps limit the length scale too.
    /// </summary>
    private static void SetMatchingKernel(Trial trial)
    {
        const double Usual = 0.5;
        var (design, kernel) = (trial.Design, trial.Design.Options.Kernel);
        var times = trial
            .Problem.Experiments.Select(run =>
                run.Series.SelectMany(series => series.Times).Concat(Timeline.EdgesOf(run)).Distinct().Order().ToArray()
            )
            .MaxBy(each => each.Length)!;
        var closeGap = times.Zip(times.Skip(1), (a, b) => b - a).Order().ElementAt((times.Length - 1) / 4) / trial.Span;
        for (var latent = 0; latent < design.Latents; latent++)
        {
            var length = kernel
                .Hyperparameters.Zip(trial.Hyperparameters(latent).Skip(1))
                .Where(each => each.First.Kind == HyperparameterKind.Duration)
                .Select(each => Math.Exp(each.Second))
                .DefaultIfEmpty(1)
                .Min();
            var shortening = times.Length < FewRows ? Math.Min(Usual, Math.Max(1.5 * closeGap, 0.02) / length) : Usual;
            Processes
                .Rescaled(kernel, trial.Hyperparameters(latent), 3, shortening)
                .CopyTo(trial.Packed, design.KernelAt(latent));
        }
    }

    /// <summary>On few rows a plain Gaussian process may take the noise for signal or the signal for noise, hence the limits.</summary>
    private static void SetNoise(Trial trial)
    {
        foreach (var (group, noise) in trial.Design.NoiseGroups.Index())
        {
            var guesses = trial
                .ChannelsIn(group)
                .Select(channel =>
                    trial.Signal(channel)
                    * Math.Clamp(
                        trial.Smooths[channel].Noise / trial.Smooths[channel].Scale,
                        0.02,
                        trial.Design.DataOf(channel).Count < FewRows ? 0.15 : 1
                    )
                );
            trial.Packed[trial.Design.NoiseAt + group] = Math.Log(
                noise.FixedSd ?? Statistics.RootMeanSquare(guesses.DefaultIfEmpty(1))
            );
        }
    }

    private static void Loosen(Trial trial, double slack, double known) =>
        (trial.Slack, trial.KnownShare) = ([.. trial.Rates.Select(rate => slack * rate)], known);

    private static void Finish(Contender contender, int[] hidden)
    {
        var trial = contender.Trial;
        foreach (var latent in hidden)
        {
            trial.Scales[latent] = Math.Max(trial.PathSize(latent), 1e-2 * trial.Scales[latent]);
            trial.StateSizes[trial.Design.Form.Latents[latent]] = trial.Scales[latent];
        }

        MeasureRates(trial, Enumerable.Range(0, trial.Design.Latents));
        trial.FixedPath = FixedPointSource.PathFor(trial);
        if (contender.Cost == double.MaxValue)
        {
            trial.BreakDown();
        }

        trial.Failure ??= Support.Obstacle(trial);
    }

    private static void MeasureRates(Trial trial, IEnumerable<int> latents)
    {
        foreach (var latent in latents)
        {
            var order = trial.Design.Form.Constraints[latent].Order;
            trial.Rates[latent] = Math.Max(
                trial.PathSize(trial.Design.Form.Variable(latent, order)),
                0.3 * trial.Unit(latent, order)
            );
        }
    }
}
