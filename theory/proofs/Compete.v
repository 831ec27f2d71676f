(** compete has FDR at most q.

    The one idea is an exchange. A null row has B mirrors for its one target, so B tables in which it has
    lost stand against each table in which it has won. They have R lower by one, and A higher by one. *)

From Nrfdr Require Export Products Tail CompeteModel.
Open Scope Q_scope.

Section Bound.
  Variables (r : compete_rule) (B : nat) (q : Q).
  Hypothesis q_nonneg : 0 <= q.

  Notation R := (count (won r)).
  Notation A := (count (lost r)).
  Definition null_won (x : contestant) := won r x && is_null (fst x).

  (** The options of one row. Its mirrors number at least B times the targets that would be false. *)
  Definition fair (row : list contestant) : Prop :=
    (B * count null_won row <= A row)%nat /\ forall x y, In x row -> In y row -> fst x = fst y.

  Lemma won_or_lost x : won r x = true -> lost r x = false.
  Proof. unfold won, lost. now destruct (role_of _ _ _). Qed.

  Lemma exchange_target_for_mirror options : Forall fair options ->
    forall g : nat -> nat -> Q, (forall a b, 0 <= g a b) ->
    sum (product options) (fun l => B * count null_won l * g (R l) (S (A l))) <=
    sum (product options) (fun l => A l * g (S (R l)) (A l)).
  Proof.
    induction 1 as [|row later [enough _] _ IH]; intros g nonneg.
    { simpl. rewrite !count_nil, Q_zero. lra. }
    set (T := sum (product later) (fun l => g (S (R l)) (S (A l)))).
    set (shifted := fun x a b => g (Nat.b2n (won r x) + a)%nat (Nat.b2n (lost r x) + b)%nat).
    set (rest := fun x => sum (product later) (fun l => A l * shifted x (S (R l)) (A l))).
    rewrite !product_cons.
    apply Qle_trans with (sum row (fun x => when (null_won x) (B * T) + rest x)).
    { apply sum_le. intros x _. eapply Qle_trans, Qplus_le_r, (IH (shifted x)); [|intros; apply nonneg].
      unfold shifted. destruct (null_won x) eqn:E; cbn [when]; unfold T.
      - rewrite <- sum_scale, <- sum_add. apply sum_le. intros l _. rewrite !count_cons, E.
        apply andb_true_iff in E as [W _]. rewrite W, (won_or_lost x W). simpl. rewrite Q_succ. lra.
      - rewrite Qplus_0_l. apply sum_le. intros l _. rewrite !count_cons, E, Nat.add_succ_r. apply Qle_refl. }
    apply Qle_trans with (sum row (fun x => when (lost r x) T + rest x)).
    { rewrite !sum_add, !sum_when. apply Qplus_le_l. apply Q_le in enough. rewrite Q_mul in enough.
      assert (0 <= T) by (apply sum_nonneg; auto). nra. }
    apply sum_le. intros x _. unfold rest, shifted, T. destruct (lost r x) eqn:E; cbn [when].
    - rewrite <- sum_add. apply sum_le. intros l _. rewrite !count_cons, E.
      destruct (won r x) eqn:W; [apply won_or_lost in W; congruence|]. simpl. rewrite Q_succ. lra.
    - rewrite Qplus_0_l. apply sum_le. intros l _. rewrite !count_cons, E, Nat.add_succ_r. apply Qle_refl.
  Qed.

  (** The proof fixes the counts R and A that the rule is shown, by a weight h that is positive at one pair
      alone. The bound on the weighted total of the FDP is then q times the total of [exchanged h]. *)
  Definition exchanged (h : nat -> nat -> Q) (l : list contestant) : Q := one_less (A l) (h (S (R l))).

  Definition at_one_pair (h : nat -> nat -> Q) : Prop :=
    (forall a b, 0 <= h a b) /\ exists a' b', forall a b, h a b == 0 \/ (a = a' /\ b = b').

  Lemma exchanged_nonneg h l : at_one_pair h -> 0 <= exchanged h l.
  Proof. intros [nonneg _]. unfold exchanged. now destruct (A l); simpl. Qed.

  Lemma fdp_at_the_stop l : 1 + A l <= q * B * R l ->
    fdp (map fst (filter (won r) l)) <= q * (B * count null_won l / (1 + A l)).
  Proof.
    intros stopped. unfold fdp. rewrite count_map, count_filter, map_length.
    change (count null_won l / Nat.max 1 (R l) <= q * (B * count null_won l / (1 + A l))).
    unfold Qdiv at 2. rewrite Qmult_assoc. apply div_le_div; [apply max_one_positive|apply Q_succ_positive|].
    assert (q * B * R l <= q * B * Nat.max 1 (R l)) by (apply mul_le, Q_le; [auto with fractions|lia]).
    pose proof (Q_nonneg (count null_won l)). nra.
  Qed.

  Lemma total_at_the_stop options h : Forall fair options -> at_one_pair h ->
    sum (product options) (fun l => h (R l) (A l) * (B * count null_won l / (1 + A l))) <=
    sum (product options) (exchanged h).
  Proof.
    intros all_fair [nonneg _]. set (g := fun a (b : nat) => one_less b (h a) / b).
    eapply Qle_trans; [|eapply Qle_trans; [apply (exchange_target_for_mirror options all_fair g)|]].
    - apply sum_le. intros l _. unfold g. simpl. rewrite Q_succ. unfold Qdiv. lra.
    - intros a [|b]; apply div_nonneg; simpl; auto with fractions.
    - apply sum_le. intros l _. unfold g, exchanged. destruct (A l) as [|b]; [now rewrite Q_zero|].
      pose proof (Q_nonneg b). apply Qeq_le. rewrite Q_succ. field. lra.
  Qed.

  Lemma same_numbers options l : Forall fair options -> In l (product options) ->
    map number l = map (fun row => hd O (map number row)) options.
  Proof.
    intros all_fair picks%in_product. induction picks as [|x row l later Hx _ IH]; trivial.
    inversion_clear all_fair as [|? ? [_ same]]. simpl. rewrite IH by trivial. f_equal.
    destruct row as [|y row]; [easy|]. unfold number. simpl. f_equal. apply same; simpl; auto.
  Qed.

  Lemma by_row options (p : observation -> bool) : Forall fair options ->
    forall row (x y : contestant), In row options -> In x row -> In y row -> p (fst x) = p (fst y).
  Proof. rewrite Forall_forall. intros all_fair row x y [_ same]%all_fair Hx Hy. now rewrite (same x y). Qed.

  Lemma fixed_counts (h : nat -> nat -> Q) a' b' (F G : list contestant -> Q) ls :
    (forall a b, 0 <= h a b) -> (forall a b, h a b == 0 \/ (a = a' /\ b = b')) ->
    (forall l, In l ls -> R l = a' -> A l = b' -> F l <= G l) ->
    sum ls (fun l => h (R l) (A l) * F l) <= sum ls (fun l => h (R l) (A l) * G l).
  Proof.
    intros nonneg one H. apply sum_le. intros l Hl.
    destruct (one (R l) (A l)) as [->|[]]; [lra|apply mul_le; auto].
  Qed.

  Lemma shift_one_pair h (i j : nat) : at_one_pair h -> at_one_pair (fun a b => h (i + a) (j + b))%nat.
  Proof.
    intros (nonneg & a' & b' & one). split; [auto|]. exists (a' - i)%nat, (b' - j)%nat. intros a b.
    destruct (one (i + a) (j + b))%nat; [now left|right; lia].
  Qed.

  (** Optional stopping. *)
  Lemma weighted_fdp fuel : forall seen options h, Forall fair options -> at_one_pair h ->
    sum (product options) (fun l => h (R l) (A l) * fdp (eliminate r B q fuel seen l)) <=
    q * sum (product options) (exchanged h).
  Proof.
    induction fuel as [|fuel IH]; intros seen options h all_fair Hh; pose proof Hh as (nonneg & a & b & one).
    all: destruct (Qle_bool (1 + b) (q * B * a)) eqn:stops.
    1, 3: (* We stop. *)
      eapply Qle_trans, mul_le, total_at_the_stop; trivial; eapply Qle_trans;
      [ apply (fixed_counts h a b _ (fun l => q * (B * count null_won l / (1 + A l)))); trivial;
        intros l _ <- <-; cbn [eliminate]; rewrite stops; now apply fdp_at_the_stop, Qle_bool_iff
      | rewrite <- sum_scale; apply sum_le; intros; lra ].
    - (* Nothing is rejected. *)
      eapply Qle_trans; [apply (fixed_counts h a b _ (fun _ => 0)); trivial|].
      + intros l _ <- <-. cbn [eliminate]. now rewrite stops.
      + rewrite sum_zero by (intros; lra). auto using sum_nonneg, exchanged_nonneg with fractions.
    - (* One more group leaves. It is the same group in every table that has weight. *)
      set (numbers := map (fun row => hd O (map number row)) options).
      set (leaves := fun x : contestant => lowest (key_of r seen a b) numbers (fst x)).
      set (stays := fun x => negb (leaves x)).
      set (go_on := fun g l => fdp (eliminate r B q fuel (seen ++ [g]) l)).
      set (h' := fun g a b => h (R g + a)%nat (A g + b)%nat).
      assert (parts : forall p l, count p l = (count p (filter leaves l) + count p (filter stays l))%nat).
      { intros. rewrite <- count_app. apply count_permutation, filter_split. }
      pose proof (by_row options (lowest (key_of r seen a b) numbers) all_fair) as constant.
      eapply Qle_trans.
      { apply (fixed_counts h a b _ (fun l => go_on (filter leaves l) (filter stays l))); trivial.
        intros l Hl Ha Hb. cbn [eliminate next_group].
        rewrite Ha, Hb, stops, (same_numbers options l) by trivial.
        apply Qle_refl. }
      apply Qle_trans with (q * sum (product options) (fun l =>
        exchanged (h' (filter leaves l)) (filter stays l))).
      + unfold stays. rewrite (product_split leaves options constant (fun g => exchanged (h' g))).
        set (F := fun g l => h' g (R l) (A l) * go_on g l).
        rewrite (sum_ext _ _ (fun l => F (filter leaves l) (filter (fun x => negb (leaves x)) l)))
          by (intros l _; now rewrite (parts (won r) l), (parts (lost r) l)).
        rewrite (product_split leaves options constant F), <- sum_scale.
        apply sum_le. intros g _. apply IH; [|now apply shift_one_pair].
        apply (incl_Forall (incl_filter _ _) all_fair).
      + apply mul_le, sum_le; trivial. intros l _. pose proof (exchanged_nonneg h l Hh) as H.
        revert H. unfold exchanged, h'. rewrite (parts (won r) l), (parts (lost r) l).
        destruct (A (filter stays l)); trivial. rewrite !Nat.add_succ_r. intros _. apply Qle_refl.
  Qed.

  Definition point_mass (a' b' a b : nat) : Q := when (a =? a') (when (b =? b') 1).

  Lemma point_masses (a b n : nat) :
    sum (seq 0 n) (fun a' => sum (seq 0 n) (fun b' => point_mass a' b' a b)) ==
      when (a <? n) (when (b <? n) 1).
  Proof.
    rewrite <- (sum_at a n). apply sum_ext. intros a' _. unfold point_mass.
    destruct (a =? a'); [apply sum_at|now apply sum_zero].
  Qed.

  (** Add over the values of R and A. *)
  Lemma total_fdp fuel seen options : Forall fair options ->
    sum (product options) (fun l => fdp (eliminate r B q fuel seen l)) <= sum (product options) (fun _ => q).
  Proof.
    intros all_fair. set (values := seq 0 (S (length options))).
    assert (over_pairs : forall F : nat -> nat -> list contestant -> Q,
      sum values (fun a => sum values (fun b => sum (product options) (F a b))) ==
      sum (product options) (fun l => sum values (fun a => sum values (fun b => F a b l)))).
    { intros F. rewrite (sum_swap (product options)). apply sum_ext. intros. apply sum_swap. }
    apply Qle_trans with (sum values (fun a => sum values (fun b =>
      sum (product options) (fun l => q * exchanged (point_mass a b) l)))).
    - apply Qle_trans with (sum values (fun a => sum values (fun b =>
        sum (product options) (fun l => point_mass a b (R l) (A l) * fdp (eliminate r B q fuel seen l))))).
      + rewrite over_pairs. apply sum_le. intros l Hl. set (x := fdp _).
        rewrite (sum_ext _ _ (fun a => x * sum values (fun b => point_mass a b (R l) (A l)))).
        2: { intros. rewrite <- sum_scale. apply sum_ext. intros. apply Qmult_comm. }
        assert (small : forall p, count p l <? S (length options) = true).
        { intros p. apply Nat.ltb_lt, Nat.lt_succ_r.
          rewrite <- (length_in_product options l Hl). apply count_le_length. }
        unfold values. rewrite sum_scale, point_masses, !small. simpl. lra.
      + apply sum_le. intros a _. apply sum_le. intros b _. rewrite sum_scale.
        apply weighted_fdp; trivial. unfold point_mass. split; [|exists a, b]; intros i j.
        all: destruct (Nat.eqb_spec i a), (Nat.eqb_spec j b); simpl; auto; try left; lra.
    - rewrite over_pairs. apply sum_le. intros l _.
      rewrite (sum_ext _ _ _ (fun a _ => sum_scale values _ q)), sum_scale. unfold exchanged.
      destruct (A l); cbn [one_less].
      + rewrite sum_zero by (intros; now apply sum_zero). lra.
      + unfold values. rewrite point_masses. do 2 destruct (_ <? _); simpl; lra.
  Qed.

  (** The options of a row that plays: one target and B mirrors, or the one place of a non-null row. *)
  Inductive playing : list contestant -> Prop :=
  | null_row i row : (forall x, In x row -> fst x = (i, Null) /\ lost r x = negb (won r x)) ->
                     R row = 1%nat -> A row = B -> playing row
  | signal_row i place : playing [((i, Signal), place)].

  Lemma playing_is_fair row : playing row -> fair row.
  Proof.
    destruct 1 as [i row same targets mirrors|i place]; split.
    - enough (count null_won row <= R row)%nat by nia. apply count_le. now intros x _ []%andb_true_iff.
    - now intros x y [-> _]%same [-> _]%same.
    - rewrite count_none; [lia|]. intros x [<-|[]]. apply andb_false_r.
    - now intros x y [<-|[]] [<-|[]].
  Qed.

  (** A contest is a product of rows, which play like that once the other places are taken away. *)
  Lemma outcomes_play K n contest : names_roles r n K B -> forall row, (row + length contest <= n)%nat ->
    exists options, outcomes_from row K contest = product options /\ length options = length contest /\
      Forall (fun row => row <> [] /\ (filter (plays r) row = [] \/ playing (filter (plays r) row))) options.
  Proof.
    intros named. induction contest as [|this later IH]; intros row few; [now exists []|]. simpl in few.
    destruct (IH (S row)) as (options & same & sizes & all_play); [lia|]. cbn [outcomes_from]. rewrite same.
    eexists (_ :: options). split; [reflexivity|]. split; [simpl; auto|]. constructor; trivial.
    destruct this as [|place]; (split; [now rewrite ?Nat.add_1_r|]).
    - right. destruct (named row) as [targets mirrors]; [lia|]. apply (null_row row).
      + intros x [(p & <- & _)%in_map_iff H]%filter_In. revert H. unfold plays, won, lost.
        now destruct (role_of _ _ _).
      + rewrite <- targets at 2. rewrite count_filter, !count_map. apply count_ext. intros p _.
        unfold plays, won, lost, number. simpl. now destruct (role_of r row p).
      + rewrite <- mirrors. rewrite count_filter, !count_map. apply count_ext. intros p _.
        unfold plays, won, lost, number. simpl. now destruct (role_of r row p).
    - simpl. destruct (plays r _); [right; constructor|now left].
  Qed.
End Bound.

Theorem compete_bound contest K B r q : 0 <= q -> names_roles r (length contest) K B ->
  contest_fdr contest K (compete r B q) <= q.
Proof.
  intros Hq named. destruct (outcomes_play r B K _ contest named O) as (options & same & _ & H); trivial.
  apply Forall_and_inv in H as [_ all_play]. unfold contest_fdr, contest_mean. rewrite same.
  apply average_le; trivial.
  set (excess := fun revealed l => fdp (eliminate r B q (length options) [revealed] l) + - q).
  eapply Qle_trans; [|apply (product_given (plays r) (playing r B) options all_play excess)].
  - apply sum_le. intros l picks. unfold compete. rewrite (length_in_product options l picks). apply Qle_refl.
  - intros revealed others all_fair%(Forall_impl _ (playing_is_fair r B)) _.
    pose proof (total_fdp r B q Hq (length options) [revealed] _ all_fair) as H.
    unfold excess. rewrite sum_add. rewrite sum_constant in *. lra.
Qed.

Theorem compete_tail_bound contest K far procedure :
  contest_fdr contest K (with_far_rows far procedure) <=
  contest_fdr contest K procedure + contest_chance contest K (far_null_row far).
Proof.
  unfold contest_fdr, contest_chance, contest_mean, Qdiv. rewrite <- Qmult_plus_distr_l, <- sum_add.
  apply div_le; [apply Q_nonneg|]. apply sum_le. intros table _.
  apply (union_fdp _ (fun _ => procedure table)).
Qed.

Close Scope Q_scope.
